// Serves a process's allocations from the planned arena.
#pragma once

#include <cstddef>
#include <cstdint>

#include "tracer/system/objects.h"

namespace idealloc::replay {

namespace detail {
inline constinit tracer::AddressRange arena;
inline constinit std::size_t least_planned = 0;  // 0 until the plan is read.
inline constinit thread_local std::uint64_t unplanned_calls = 0;
}  // namespace detail

inline bool is_served(const void* block) { return detail::arena.contains(block); }

inline bool may_be_planned(std::size_t size) {
  if (size >= detail::least_planned) return true;
  ++detail::unplanned_calls;
  return false;
}

// Null if the real allocator must do it.
void* serve(std::size_t size, std::size_t alignment);

// The same for a served block that grows or shrinks. On success, its bytes have moved, and it is
// released.
void* serve_instead_of(void* old, std::size_t size);

void release(void* block);
std::size_t size_of(const void* block);

// Reads the plan, if no allocation has done so, and prepares for forks.
void start_serving();

}  // namespace idealloc::replay
