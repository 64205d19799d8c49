// When the arena's idle pages go back to the system, and when that happens too often. The library
// keeps to these limits, and the planner foresees by them.
#pragma once

#include <algorithm>
#include <cstdint>

namespace idealloc::replay {

// glibc maps any larger block afresh. So calloc does not touch it, and no later block gets its
// pages.
inline constexpr std::uint64_t kLargestReusedByGlibc = 32 << 20;

// What idle pages may add to the most that a process has needed without them.
constexpr std::uint64_t allowed_beyond(std::uint64_t need) { return (2 << 20) + need / 30; }

inline constexpr std::uint64_t kThrashingShare = 8;

// Whether the real allocator alone would do better. `refetched` bytes of pages went back to the
// system only to be needed again, of which `tolerated` may be a cost of starting.
constexpr bool is_thrashing(std::uint64_t refetched, std::uint64_t served,
                            std::uint64_t tolerated) {
  return refetched >= std::max<std::uint64_t>({8 << 20, tolerated, served / kThrashingShare});
}

}  // namespace idealloc::replay
