// The calls that map memory, or give it back. glibc's own malloc and its thread stacks do not come
// through here, but other allocators and the program do.
#include <malloc.h>
#include <sys/mman.h>

#include <sys/syscall.h>
#include <cstdarg>

#include "tracer/recording/hooks.h"
#include "tracer/system/objects.h"

using namespace idealloc::tracer;
using idealloc::trace::Tag;

namespace {

constinit NextSystemCall<void*, void*, std::size_t, int, int, int, off_t> next_mmap{SYS_mmap};
constinit NextSystemCall<int, void*, std::size_t> next_munmap{SYS_munmap};
constinit NextSystemCall<void*, void*, std::size_t, std::size_t, int, void*> next_mremap{
    SYS_mremap};
constinit NextSystemCall<int, void*, std::size_t, int> next_madvise{SYS_madvise};
constinit Next<int(std::size_t)> next_malloc_trim{"malloc_trim"};

[[gnu::constructor]] void bind_mapping_calls() {
  next_mmap.bind("mmap");
  next_munmap.bind("munmap");
  next_mremap.bind("mremap");
  next_madvise.bind("madvise");
}

// An allocator that is built into the program maps memory while it starts. Looking for the real
// allocator then could call it again, through dlsym.
bool is_traced() {
  return current_caller != Caller::Tracer && has_real_allocator() && !real_allocator().is_sanitizer;
}

// Within an allocator's call, the clock has been read already.
void before_mapping_call(std::size_t released_bytes) {
  if (!is_traced()) return;
  if (current_caller == Caller::Host) before_call();
  before_release(released_bytes);
}

// An allocator also maps memory in its constructor and its threads, outside any hook.
[[gnu::always_inline]] inline void record_mapping(void* start, std::size_t bytes) {
  if (start == MAP_FAILED || !is_traced()) return;
  const Frame caller = Frame::of_caller();
  const RealAllocator& real = real_allocator();
  if (current_caller == Caller::Allocator ||
      (!real.is_glibc && real.code.contains(caller.return_address)))
    return record(Tag::MapForHeap, start, bytes, 0, 0, 0);
  record(Tag::Map, start, bytes, 0, stack_id_without_loading(caller), 0);
}

void record_unmapping(void* start, std::size_t bytes) {
  const bool can_succeed = reinterpret_cast<std::uintptr_t>(start) % page_size() == 0 &&
                           (reinterpret_cast<std::uintptr_t>(start) | bytes) >> 56 == 0;
  if (can_succeed && is_traced()) record(Tag::Unmap, start, bytes, 0, 0, 0);
}

[[gnu::always_inline]] inline void* map(void* wanted, std::size_t bytes, int protection, int flags,
                                        int descriptor, off_t offset) {
  before_mapping_call((flags & MAP_FIXED) != 0 ? bytes : 0);
  void* start = next_mmap(wanted, bytes, protection, flags, descriptor, offset);
  if ((flags & MAP_TYPE) == MAP_PRIVATE) record_mapping(start, bytes);
  return start;
}

}  // namespace

extern "C" {

IDEALLOC_HOOK void* mmap(void* wanted, std::size_t bytes, int protection, int flags, int descriptor,
                         off_t offset) noexcept {
  return map(wanted, bytes, protection, flags, descriptor, offset);
}

IDEALLOC_HOOK void* mmap64(void* wanted, std::size_t bytes, int protection, int flags,
                           int descriptor, off64_t offset) noexcept {
  return map(wanted, bytes, protection, flags, descriptor, offset);
}

IDEALLOC_HOOK int munmap(void* start, std::size_t bytes) noexcept {
  before_mapping_call(bytes);
  // Another thread can be given the addresses before the real call returns.
  record_unmapping(start, bytes);
  return next_munmap(start, bytes);
}

IDEALLOC_HOOK void* mremap(void* old, std::size_t old_bytes, std::size_t bytes, int flags,
                           ...) noexcept {
  std::va_list rest;
  va_start(rest, flags);
  void* wanted = (flags & (MREMAP_FIXED | MREMAP_DONTUNMAP)) != 0 ? va_arg(rest, void*) : nullptr;
  va_end(rest);
  before_mapping_call(old_bytes - std::min(old_bytes, bytes));
  void* start = next_mremap(old, old_bytes, bytes, flags, wanted);
  if (start == MAP_FAILED) return start;
  // This call often fails, so its records come after it.
  if ((flags & MREMAP_DONTUNMAP) == 0) record_unmapping(old, old_bytes);
  record_mapping(start, bytes);
  return start;
}

IDEALLOC_HOOK int madvise(void* start, std::size_t bytes, int advice) noexcept {
  if (advice == MADV_DONTNEED) before_mapping_call(bytes);
  return next_madvise(start, bytes, advice);
}

IDEALLOC_HOOK int malloc_trim(std::size_t pad) noexcept {
  if (current_caller != Caller::Host || !is_traced()) return next_malloc_trim.get()(pad);
  before_mapping_call(SIZE_MAX);
  record(Tag::Trim, nullptr);
  const int result =
      call_allocator([=](const RealAllocator&) { return next_malloc_trim.get()(pad); });
  sample(Occasion::Trimmed);
  return result;
}

}  // extern "C"
