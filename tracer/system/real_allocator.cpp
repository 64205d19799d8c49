#include "tracer/system/real_allocator.h"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cstring>

#include "tracer/system/dynamic_symbols.h"
#include "tracer/system/system.h"

// Every sanitizer that has an allocator has this.
extern "C" [[gnu::weak, gnu::visibility("default")]] std::size_t __sanitizer_get_allocated_size(
    const volatile void*);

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

// One that GCC has linked in exports only what it replaces, and no allocator replaces all of these.
bool has_sanitizer() {
  const auto is_replaced = [](const char* name) {
    const link_map* object = object_at(dlsym(RTLD_DEFAULT, name));
    return object != nullptr && is_program(*object);
  };
  const KeepErrno keep_errno;
  const CallingAs tracer(Caller::Tracer);
  return __sanitizer_get_allocated_size != nullptr ||
         std::ranges::all_of(std::array{"memalign", "pthread_create", "_exit"}, is_replaced);
}

bool is_missing_operator(std::string_view name) {
  const auto* found = std::ranges::find(kOperators, name);
  return found != kOperators.end() && detail::real.operators[found - kOperators.begin()] == nullptr;
}

// Where the host has no operator, a plugin that it loads later must find its own, not ours.
void bind_operators() {
  auto& operators = detail::real.operators;
  bool complete = true;
  for (std::size_t index = 0; index < operators.size(); ++index) {
    operators[index] = next_symbol(kOperators[index].data());
    complete = complete && operators[index] != nullptr;
  }
  if (!complete) withdraw_symbols(is_missing_operator);
}

// libstdc++'s operators only call each other, malloc and free. If each of those calls would come
// back to the hooks, the detour can be saved.
bool operators_lead_to_hooks() {
  const KeepErrno keep_errno;
  const CallingAs tracer(Caller::Tracer);
  const AddressRange preloaded = AddressRange::of_object_at(&detail::real);
  const auto is_hooked = [&](std::string_view name) {
    return preloaded.contains(dlsym(RTLD_DEFAULT, name.data()));
  };
  const auto is_standard = [](void* code) {
    const link_map* object = object_at(code);
    return object != nullptr && std::strstr(object->l_name, "/libstdc++.so.6") != nullptr;
  };
  return std::ranges::all_of(detail::real.operators, is_standard) &&
         std::ranges::all_of(kOperators, is_hooked) && is_hooked("malloc") && is_hooked("free");
}

void find_operators_like_malloc() {
  RealAllocator& real = detail::real;
  real.operators_call_hooks = operators_lead_to_hooks();
  for (std::size_t index = 0; index < kOperators.size(); ++index) {
    const void* next = real.operators[index];
    const bool is_aligned = kOperators[index].find("align") != std::string_view::npos;
    real.is_like_malloc[index] =
        next == nullptr || (!real.is_sanitizer && (real.code.contains(next) ||
                                                   (real.operators_call_hooks && !is_aligned)));
  }
}

}  // namespace

constinit RealAllocator detail::real{};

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
  bind_operators();
  real.is_sanitizer = has_sanitizer();
  find_operators_like_malloc();
  real.library = object_at(code);
  real.is_glibc = std::string_view(real.library->l_name).ends_with("/libc.so.6");
  if (!real.is_sanitizer) hook_extensions(real);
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
