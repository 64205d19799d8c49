#include "tracer/system/real_allocator.h"

#include <dlfcn.h>
#include <link.h>

#include <cstring>

#include "tracer/system/system.h"

namespace idealloc::tracer {
namespace {

constexpr std::size_t kArenaAlignment = 16;
std::atomic<std::size_t> arena_used;

template <typename Function>
void bind(Function& function, const char* name) {
  function = reinterpret_cast<Function>(next_symbol(name));
}

// glibc's version of a function must not be given another allocator's blocks.
template <typename Function>
void bind_own(Function& function, const char* name) {
  void* symbol = next_symbol(name);
  function = reinterpret_cast<Function>(detail::real.code.contains(symbol) ? symbol : nullptr);
}

}  // namespace

RealAllocator detail::real;

AddressRange AddressRange::of_object_at(const void* address) {
  dl_find_object object{};
  if (_dl_find_object(const_cast<void*>(address), &object) != 0) return {};
  return {reinterpret_cast<std::uintptr_t>(object.dlfo_map_start),
          reinterpret_cast<std::uintptr_t>(object.dlfo_map_end)};
}

void* next_symbol(const char* name) {
  const KeepErrno keep_errno;
  const CallingAs tracer(Caller::Tracer);
  void* symbol = dlsym(RTLD_NEXT, name);
  // The first call takes the message that the host must not see, and the second frees it.
  while (symbol == nullptr && dlerror() != nullptr) continue;
  return symbol;
}

// Starting a thread allocates, so the first call comes while there is only one.
void detail::resolve() {
  bind(real.malloc, "malloc");
  bind(real.calloc, "calloc");
  bind(real.realloc, "realloc");
  bind(real.free, "free");
  bind(real.posix_memalign, "posix_memalign");
  bind(real.aligned_alloc, "aligned_alloc");
  bind(real.memalign, "memalign");
  bind(real.valloc, "valloc");
  void* code = reinterpret_cast<void*>(real.malloc);
  real.code = AddressRange::of_object_at(code);
  bind_own(real.pvalloc, "pvalloc");
  bind_own(real.usable_size, "malloc_usable_size");
  dl_find_object object{};
  real.library = _dl_find_object(code, &object) == 0 ? object.dlfo_link_map->l_name : "";
  real.resolved.store(true, std::memory_order_release);
}

void* arena_allocate(std::size_t size) {
  if (size > detail::arena.size()) return nullptr;
  const std::size_t total = (size + 2 * kArenaAlignment) / kArenaAlignment * kArenaAlignment;
  const std::size_t start = arena_used.fetch_add(total);
  if (start + total > detail::arena.size()) return nullptr;
  std::memcpy(&detail::arena[start], &size, sizeof size);
  return &detail::arena[start + kArenaAlignment];
}

std::size_t arena_block_size(const void* block) {
  std::size_t size = 0;
  std::memcpy(&size, static_cast<const char*>(block) - kArenaAlignment, sizeof size);
  return size;
}

}  // namespace idealloc::tracer
