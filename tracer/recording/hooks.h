// What the tracer's hooks do: call the real function, and record what the host asked for.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "tracer/hooks/real_calls.h"
#include "tracer/recording/recorder.h"
#include "tracer/recording/sampler.h"
#include "tracer/recording/stacks.h"

namespace idealloc::tracer {

inline constinit thread_local void* last_recorded_block = nullptr;

// Only one tag carries an alignment, which a plan must not lose.
inline trace::Tag tag_of(const Request& request, trace::Tag plain = trace::Tag::Allocate) {
  if (request.alignment != kUnaligned) return trace::Tag::AllocateAligned;
  return request.is_zeroed ? trace::Tag::AllocateZeroed : plain;
}

inline void record_allocation(trace::Tag tag, void* block, std::size_t size, std::size_t alignment,
                              const Frame& caller) {
  last_recorded_block = block;
  if (block == nullptr) [[unlikely]]
    return record(trace::Tag::Fail, nullptr);
  const std::size_t usable = call_allocator([=](const RealAllocator& real) {
    return real.usable_size != nullptr ? std::max(real.usable_size(block), size) : size;
  });
  after_allocation(block, size);
  record(tag, block, size,
         static_cast<std::uint32_t>(std::min<std::size_t>(usable - size, UINT32_MAX)),
         stack_id(caller), static_cast<std::uint8_t>(std::bit_width(alignment - 1)));
}

template <typename Call>
[[gnu::always_inline]] inline void* on_allocate(Request request, Call call) {
  before_call();
  void* block = call_allocator(call);
  if (block != nullptr || !request.is_retried)
    record_allocation(tag_of(request), block, request.size, request.alignment, Frame::of_caller());
  return block;
}

template <typename Call>
[[gnu::always_inline]] inline void* on_reallocate(void* old, Request request, Call call) {
  if (current_caller != Caller::Host) return call_allocator(call);
  before_free(old);
  // Another thread can be given the old address before the real call returns.
  record(trace::Tag::Free, old);
  is_in_realloc = true;
  void* block = call_allocator(call);
  is_in_realloc = false;
  if (block == nullptr && request.size == 0) return nullptr;
  if (block == nullptr) record(trace::Tag::Keep, old);
  record_allocation(tag_of(request, trace::Tag::AllocateResized), block, request.size,
                    request.alignment, Frame::of_caller());
  return block;
}

template <typename Call>
[[gnu::always_inline]] inline void on_free(void* block, Call call) {
  if (current_caller == Caller::Host) {
    before_free(block);
    record(trace::Tag::Free, block);
  }
  call_allocator(call);
}

// The retry may or may not have gone through malloc.
[[gnu::always_inline]] inline void on_new_handler(void* block, Request request) {
  if (block != last_recorded_block && current_caller == Caller::Host)
    record_allocation(tag_of(request), block, request.size, request.alignment, Frame::of_caller());
}

inline void on_any_free(void* block, void* return_address) { notice_free(block, return_address); }

inline std::size_t served_size(const void* /*block*/) { return 0; }

}  // namespace idealloc::tracer
