// Call stacks: walked by cached rules, and stored once each.
#pragma once

#include <atomic>
#include <cstdint>

#include "tracer/system/objects.h"

namespace idealloc::tracer {

// The registers of a function that is waiting for a call to return.
struct Frame {
  std::uintptr_t return_address;
  std::uintptr_t stack_pointer;
  std::uintptr_t frame_pointer;

  // The caller of the function into which this is inlined.
  [[gnu::always_inline]] static Frame of_caller() {
    const auto* frame = static_cast<const std::uintptr_t*>(__builtin_frame_address(0));
    return {frame[1], reinterpret_cast<std::uintptr_t>(frame + 2), frame[0]};
  }
};

namespace detail {
inline std::atomic<bool> stacks_off;
inline AddressRange loader;  // Empty unless stacks are taken.
std::uint32_t take_stack(const Frame& caller);
void loader_frees(const void* block);
}  // namespace detail

// For a new trace, before its first stack. Call it exclusively.
void forget_stacks();

// Starts the trace, and loads libunwind if stacks are asked for.
void prepare_stacks();

// The id of the stack from `caller` outwards, or 0 if stacks are not taken.
inline std::uint32_t stack_id(const Frame& caller) {
  return detail::stacks_off.load(std::memory_order_relaxed) ? 0 : detail::take_stack(caller);
}

// The same, but 0 until libunwind is loaded. An allocator that is built into the program calls mmap
// with its locks held, and loading would call it again.
std::uint32_t stack_id_without_loading(const Frame& caller);

// The loader frees an object's link_map when it unloads it, before another can take its address.
// Unlike a dlclose hook, this also sees what libc unloads by itself.
inline void notice_free(const void* block, const void* return_address) {
  if (detail::loader.contains(return_address)) [[unlikely]]
    detail::loader_frees(block);
}

}  // namespace idealloc::tracer
