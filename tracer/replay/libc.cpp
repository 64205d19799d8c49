#include "tracer/replay/libc.h"

#include "tracer/hooks/real_calls.h"
#include "tracer/system/dynamic_symbols.h"

namespace idealloc::replay {
namespace {

using namespace tracer;

using Trim = int (*)(std::size_t);
constinit Trim real_trim = nullptr;

}  // namespace

// Only if nothing stands between the hooks and glibc. Another library there would look for glibc's
// functions, and find the hooks.
void redirect_libc() {
  real_trim = reinterpret_cast<Trim>(next_symbol("malloc_trim"));
  const RealAllocator& real = real_allocator();
  if (!real.is_glibc) return;
  for (const char* name : {"free", "realloc", "malloc_usable_size"}) {
    const Redirection redirection{name, find_function(*object_at(&real_trim), name)};
    if (real.code.contains(next_symbol(name)))
      redirect_definitions(*real.library, {&redirection, 1});
  }
}

void show_freed_block(std::size_t size) {
  const KeepErrno keep_errno;
  call_allocator([=](const RealAllocator& real) { real.free(real.malloc(size)); });
}

int trim_real_heap(std::size_t pad) {
  const KeepErrno keep_errno;
  return real_trim != nullptr ? call_allocator([=](const RealAllocator&) { return real_trim(pad); })
                              : 0;
}

}  // namespace idealloc::replay
