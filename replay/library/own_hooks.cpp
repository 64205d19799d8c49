// The hooks that the tracer has no need of.
#include <malloc.h>
#include <sched.h>
#include <sys/syscall.h>

#include "replay/library/libc.h"
#include "replay/library/served_calls.h"
#include "replay/library/tallies.h"

using namespace idealloc;
using namespace idealloc::tracer;

namespace {

[[gnu::constructor]] void start() {
  if (real_allocator().is_sanitizer) return;
  const KeepErrno keep_errno;
  const CallingAs library(Caller::Tracer);
  replay::start_serving();
}

}  // namespace

extern "C" IDEALLOC_HOOK std::size_t malloc_usable_size(void* block) noexcept {
  if (replay::is_served(block)) return replay::size_of(block);
  if (in_arena(block)) return arena_block_size(block);
  auto usable_size = real_allocator().usable_size;
  if (usable_size == nullptr)
    usable_size = reinterpret_cast<decltype(usable_size)>(next_symbol("malloc_usable_size"));
  return usable_size(block);
}

extern "C" IDEALLOC_HOOK int malloc_trim(std::size_t pad) noexcept {
  const bool has_dropped = replay::drop_idle_pages();
  return replay::trim_real_heap(pad) != 0 || has_dropped ? 1 : 0;
}

extern "C" IDEALLOC_HOOK int unshare(int flags) noexcept {
  const auto result = static_cast<int>(syscall(SYS_unshare, flags));
  if (result == 0 && (flags & CLONE_NEWIPC) != 0) replay::report_namespace_change();
  return result;
}

// A type of 0 stands for any.
extern "C" IDEALLOC_HOOK int setns(int descriptor, int type) noexcept {
  const auto result = static_cast<int>(syscall(SYS_setns, descriptor, type));
  if (result == 0 && (type == 0 || (type & CLONE_NEWIPC) != 0)) replay::report_namespace_change();
  return result;
}
