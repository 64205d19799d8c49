// Notes the time and the resident pages in the trace. The tracer has no thread, so the hooks do it:
// they call these functions before the real call, while the pages still match the recorded blocks.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <ctime>

#include "tracer/recording/sampling_policy.h"
#include "tracer/system/system.h"

namespace idealloc::tracer {

// Records the clock, and a scan if the policy wants one. It may not be called exclusively.
void sample(Occasion occasion);

// Makes the next call sample. It is for a new trace, as in a forked child.
void restart_sampling();

// Set while this thread is between the two records of a realloc.
inline constinit thread_local bool is_in_realloc = false;

namespace detail {

inline std::atomic<std::int64_t> last_tick;
inline std::atomic<std::size_t> least_release = SamplingPolicy::kLeastChange;

struct RecentCalls {
  std::uint32_t count;
  std::uint32_t frees_in_a_row;
  std::size_t allocated_bytes;  // Since the last sample before a release.
};
inline constinit thread_local RecentCalls recent_calls{};

// Large blocks that are live, as far as they fit. It spares free() a look at the block's size.
// An entry is the address, and above kAddressBits the width of the size.
inline constexpr unsigned kAddressBits = 56;
inline std::array<std::atomic<std::uint64_t>, 512> large_blocks;
inline std::atomic<std::uint64_t>& entry_for(const void* block) {
  return large_blocks[reinterpret_cast<std::uintptr_t>(block) * 0x9e3779b97f4a7c15 >> 55];
}

[[gnu::always_inline]] inline std::int64_t coarse_time() {
  timespec now;
  read_clock.load(std::memory_order_relaxed)(CLOCK_MONOTONIC_COARSE, &now);
  return now.tv_sec << 30 | now.tv_nsec;
}

void note_large_block(const void* block, std::size_t size);
void before_large_free(const void* block);
void before_many_frees();

}  // namespace detail

// Each call reads the coarse clock, which takes a few nanoseconds. So the first call after a pause
// finds the pages as they were during it.
[[gnu::always_inline]] inline void before_call() {
  constexpr std::uint32_t kManyCalls = 8192;
  if (detail::coarse_time() != detail::last_tick.load(std::memory_order_relaxed)) [[unlikely]]
    sample(Occasion::Tick);
  if (++detail::recent_calls.count % kManyCalls == 0) [[unlikely]]
    sample(Occasion::ManyCalls);
}

[[gnu::always_inline]] inline void after_allocation(const void* block, std::size_t size) {
  detail::recent_calls.frees_in_a_row = 0;
  detail::recent_calls.allocated_bytes += size;
  if (size >= SamplingPolicy::kLeastChange) [[unlikely]]
    detail::note_large_block(block, size);
}

// A peak ends with a large free, or with many small ones.
[[gnu::always_inline]] inline void before_free(const void* block) {
  constexpr std::uint32_t kManyFrees = 8;
  before_call();
  const std::uint64_t entry = detail::entry_for(block).load(std::memory_order_relaxed);
  if ((entry ^ reinterpret_cast<std::uintptr_t>(block)) << (64 - detail::kAddressBits) == 0)
      [[unlikely]]
    detail::before_large_free(block);
  if (++detail::recent_calls.frees_in_a_row == kManyFrees) [[unlikely]]
    detail::before_many_frees();
}

// For munmap and its like.
inline void before_release(std::size_t bytes) {
  if (bytes >= detail::least_release.load(std::memory_order_relaxed)) sample(Occasion::Release);
}

}  // namespace idealloc::tracer
