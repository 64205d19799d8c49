// What every allocation hook does: call the real function, and record what the host asked for.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>

#include "tracer/recording/recorder.h"
#include "tracer/stacks/stacks.h"
#include "tracer/system/real_allocator.h"
#include "tracer/system/system.h"

#define IDEALLOC_HOOK [[gnu::visibility("default")]]

namespace idealloc::tracer {

inline constexpr std::size_t kUnaligned = 0;

inline constinit thread_local void* last_recorded_block = nullptr;

// An allocator that calls its own public functions would otherwise be recorded twice.
template <typename Call>
[[gnu::always_inline]] inline auto call_allocator(Call call) {
  const RealAllocator& real = real_allocator();
  const CallingAs allocator(Caller::Allocator);
  return call(real);
}

inline void record_allocation(void* block, std::size_t size, std::size_t alignment,
                              const Frame& caller) {
  last_recorded_block = block;
  if (block == nullptr) [[unlikely]]
    return record(trace::Tag::Fail, nullptr);
  const std::size_t usable = call_allocator([=](const RealAllocator& real) {
    return real.usable_size != nullptr ? std::max(real.usable_size(block), size) : size;
  });
  record(alignment == kUnaligned ? trace::Tag::Allocate : trace::Tag::AllocateAligned, block, size,
         static_cast<std::uint32_t>(std::min<std::size_t>(usable - size, UINT32_MAX)),
         stack_id(caller), static_cast<std::uint8_t>(std::bit_width(alignment - 1)));
}

// Must be inlined into the hook, whose caller it records. A call that `is_retried` through another
// hook leaves its failure to that one.
template <typename Call>
[[gnu::always_inline]] inline void* traced_allocation(std::size_t size, std::size_t alignment,
                                                      Call call, bool is_retried = false) {
  const Caller caller = current_caller;
  if (caller == Caller::Tracer && alignment == kUnaligned) [[unlikely]] {
    if (void* own = arena_allocate(size)) return own;
  }
  if (real_allocator().is_sanitizer) [[unlikely]]
    return call(real_allocator());
  void* block = call_allocator(call);
  if (caller == Caller::Host && (block != nullptr || !is_retried))
    record_allocation(block, size, alignment, Frame::of_caller());
  return block;
}

template <typename Call>
[[gnu::always_inline]] inline void traced_free(void* block, Call call) {
  if (block == nullptr || in_arena(block) || is_resolving()) return;
  if (real_allocator().is_sanitizer) [[unlikely]]
    return call(real_allocator());
  if (current_caller == Caller::Host) record(trace::Tag::Free, block);
  call_allocator(call);
}

}  // namespace idealloc::tracer
