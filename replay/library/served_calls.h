// What the hooks do under idealloc-run: ask the plan first, and then the real allocator.
#pragma once

#include <algorithm>
#include <cstring>

#include "replay/library/memory.h"
#include "replay/library/server.h"
#include "tracer/hooks/real_calls.h"

namespace idealloc::tracer {

template <typename Call>
[[gnu::always_inline]] inline void* on_allocate(Request request, Call call) {
  if (replay::may_be_planned(request.size)) {
    if (void* block = replay::serve(request.size, request.alignment)) {
      if (request.is_zeroed) replay::fill_with_zeros(block, replay::size_of(block));
      return block;
    }
  }
  return call_allocator(call);
}

template <typename Call>
[[gnu::always_inline]] inline void on_free(void* block, Call call) {
  replay::is_served(block) ? replay::release(block) : call_allocator(call);
}

// A size of 0 frees the block, as it does in glibc.
inline void* reallocate_served(void* old, std::size_t size) {
  void* block = nullptr;
  if (size > 0) {
    if (replay::may_be_planned(size) && (block = replay::serve_instead_of(old, size)) != nullptr)
      return block;
    block = call_allocator([=](const RealAllocator& real) { return real.malloc(size); });
    if (block == nullptr) return nullptr;
    std::memcpy(block, old, std::min(size, replay::size_of(old)));
  }
  replay::release(old);
  return block;
}

template <typename Call>
[[gnu::always_inline]] inline void* on_reallocate(void* old, std::size_t size, Call call) {
  if (replay::is_served(old)) return reallocate_served(old, size);
  void* block = nullptr;
  if (size > 0 && current_caller == Caller::Host && real_allocator().usable_size != nullptr &&
      replay::may_be_planned(size))
    block = replay::serve(size, kUnaligned);
  if (block == nullptr) return call_allocator(call);
  call_allocator([=](const RealAllocator& real) {
    std::memcpy(block, old, std::min(size, real.usable_size(old)));
    real.free(old);
  });
  return block;
}

inline void on_new_handler(void* /*block*/, Request /*request*/) {}
inline void on_any_free(void* /*block*/, void* /*return_address*/) {}

}  // namespace idealloc::tracer
