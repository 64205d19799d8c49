// Serves a process's allocations from the planned arena.
#pragma once

#include <cstddef>
#include <cstdint>

#include "tracer/replay/arena.h"

namespace idealloc::replay {

namespace detail {
inline constinit Arena arena;
inline constinit std::size_t least_planned = 0;  // 0 until the plan is read.
inline constinit thread_local std::uint64_t unplanned_calls = 0;
inline constinit thread_local std::size_t bytes_elsewhere = 0;
void make_room(std::size_t size, bool may_allocate);
}  // namespace detail

inline bool is_served(const void* block) { return detail::arena.holds(block); }

inline bool may_be_planned(std::size_t size) {
  if (size >= detail::least_planned) return true;
  ++detail::unplanned_calls;
  return false;
}

// Null if the real allocator must do it.
void* serve(std::size_t size, std::size_t alignment, bool is_zeroed);

// The same for a served block that grows or shrinks. On success, its bytes have moved if they had
// to, and it is released.
void* serve_instead_of(void* old, std::size_t size);

// Whether a block that changes size may be copied to where the plan has it. If so, the copy is
// counted against the thread's allowance.
bool may_move(std::size_t old_size, std::size_t size);

// Goes past a block in the plan that the real allocator is to provide.
void pass_over(std::size_t size);

void release(void* block);
inline std::size_t size_of(const void* block) {
  return detail::arena.bytes_of(detail::arena.extent_of(block)).size();
}

// The program is about to get memory from elsewhere, which the arena's idle pages must not add to.
// `may_allocate` says that this is a safe place to call the real allocator.
inline void expect_elsewhere(std::size_t size, bool may_allocate) {
  if ((detail::bytes_elsewhere += size) >= Ceiling::kStep) [[unlikely]]
    detail::make_room(size, may_allocate);
}

// In place of the advice for these bytes of the arena, which would outlast their block.
void allow_huge_pages_within(std::string_view bytes);

// Returns whether there were any.
bool drop_idle_pages();
// For when memory has run out: serving ends, and the arena's free addresses go back to the system.
// Returns whether it is worth trying again.
bool give_arena_back(std::size_t wanted);

// Reads the plan, if no allocation has done so, and prepares for forks.
void start_serving();

}  // namespace idealloc::replay
