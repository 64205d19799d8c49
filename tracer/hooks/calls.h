// The hooks are compiled into each preloaded library. Its IDEALLOC_CALLS header says what they do,
// by these functions, in which `call` takes the RealAllocator and makes the host's call:
//
//     void* on_allocate(Request, call)
//     void* on_reallocate(void* old, Request, call)        `old` is not null
//     void on_free(void* block, call)                      nor is `block`
//     void on_new_handler(void* block, Request)            the real operator did find memory
//     void on_any_free(void* block, void* return_address)
//     size_t served_size(const void* block)                0 unless it is from a plan's arena
#pragma once

#include "tracer/hooks/real_calls.h"
#include IDEALLOC_CALLS

namespace idealloc::tracer {

// These must be inlined into the hook, whose caller may be recorded.
template <typename Call>
[[gnu::always_inline]] inline void* hooked_allocation(Request request, Call call) {
  if (current_caller == Caller::Tracer && request.alignment == kUnaligned) [[unlikely]] {
    if (void* block = arena_allocate(request.size)) return block;
  }
  if (real_allocator().is_sanitizer) [[unlikely]]
    return call(real_allocator());
  if (current_caller != Caller::Host) [[unlikely]]
    return call_allocator(call);
  return on_allocate(request, call);
}

template <typename Call>
[[gnu::always_inline]] inline void hooked_free(void* block, Call call) {
  if (block == nullptr || in_arena(block) || is_resolving()) return;
  if (real_allocator().is_sanitizer) [[unlikely]]
    return call(real_allocator());
  on_free(block, call);
}

}  // namespace idealloc::tracer
