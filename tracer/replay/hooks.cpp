// The hooks that the tracer has no need of.
#include "tracer/replay/hooks.h"

#include <malloc.h>
#include <sched.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tracer/hooks/real_calls.h"
#include "tracer/replay/libc.h"
#include "tracer/replay/server.h"
#include "tracer/replay/tallies.h"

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

using namespace idealloc;
using namespace idealloc::tracer;

namespace {

// The calls with which a program works on pages itself.
//
// glibc unmaps a large block when it is freed, so a program need not undo what it did to the
// block's pages. The arena has to know of that, to do the same.

constinit NextSystemCall<int, void*, std::size_t, int> next_mprotect{SYS_mprotect};
constinit NextSystemCall<int, void*, std::size_t, int> next_madvise{SYS_madvise};
constinit NextSystemCall<int, const void*, std::size_t> next_mlock{SYS_mlock};
constinit NextSystemCall<void*, void*, std::size_t, int, int, int, off_t> next_mmap{SYS_mmap};

[[gnu::constructor]] void bind_page_calls() {
  next_mprotect.bind("mprotect");
  next_madvise.bind("madvise");
  next_mlock.bind("mlock");
  next_mmap.bind("mmap");
}

// The others change nothing that a later block could notice.
bool lasts(int advice) {
  return advice != MADV_DONTNEED && advice != MADV_WILLNEED && advice != MADV_HUGEPAGE &&
         advice != MADV_NORMAL && advice != MADV_SEQUENTIAL && advice != MADV_RANDOM;
}

}  // namespace

extern "C" {

IDEALLOC_HOOK int mprotect(void* start, std::size_t bytes, int protection) noexcept {
  replay::detail::arena.note_page_state(start, bytes);
  return next_mprotect(start, bytes, protection);
}

IDEALLOC_HOOK int madvise(void* start, std::size_t bytes, int advice) noexcept {
  if (advice == MADV_HUGEPAGE && replay::is_served(start) &&
      reinterpret_cast<std::uintptr_t>(start) % getpagesize() == 0) {
    replay::allow_huge_pages_within({static_cast<const char*>(start), bytes});
    return 0;
  }
  if (lasts(advice)) replay::detail::arena.note_page_state(start, bytes);
  return next_madvise(start, bytes, advice);
}

IDEALLOC_HOOK int mlock(const void* start, std::size_t bytes) noexcept {
  replay::detail::arena.note_page_state(start, bytes);
  return next_mlock(start, bytes);
}

IDEALLOC_HOOK void* mmap(void* start, std::size_t bytes, int protection, int flags, int descriptor,
                         off_t position) noexcept {
  const auto map = [&] { return next_mmap(start, bytes, protection, flags, descriptor, position); };
  if (current_caller != Caller::Host) return map();
  if ((flags & MAP_FIXED) != 0) replay::detail::arena.note_page_state(start, bytes);
  if (protection != PROT_NONE) replay::expect_elsewhere(bytes, false);
  void* memory = map();
  return memory == MAP_FAILED && errno == ENOMEM && replay::give_arena_back(bytes) ? map() : memory;
}

IDEALLOC_HOOK void* mmap64(void* start, std::size_t bytes, int protection, int flags,
                           int descriptor, off_t position) noexcept __attribute__((alias("mmap")));

}  // extern "C"
