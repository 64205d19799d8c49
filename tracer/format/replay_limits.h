// When a run on a plan leaves a block to the real allocator, or gives up. The planner foresees both
// by the same rules.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace idealloc::replay {

// When the arena's idle pages go back to the system, and when that happens too often. The library
// keeps to these limits, and the planner foresees by them.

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

// Which blocks may be copied to another place in the arena when they change size. The planner and
// the library go by the same rule.

// The real allocator can often resize a block where it is, or move its pages. So copies must stay
// cheap beside the program's own work on its blocks.
class CopyAllowance {
 public:
  static constexpr std::size_t kLargeBlock = 128 << 10;

  void count_new_block(std::size_t size) { bytes_ += std::min(size, kLargeBlock) / 4; }

  // If so, the copy is counted. A small block that grows by a quarter each time is copied only a
  // few times over in all, so that is free.
  bool permits(std::size_t old_size, std::size_t size) {
    const auto [kept, other] = std::minmax(old_size, size);
    if (kept <= kAlwaysCopied || (kept < kLargeBlock && other - kept >= kept / 4)) return true;
    if (kept > std::min(bytes_, kLargestCopied)) return false;
    bytes_ -= kept;
    return true;
  }

 private:
  static constexpr std::size_t kAlwaysCopied = 512;
  static constexpr std::size_t kLargestCopied = 2 << 20;

  std::size_t bytes_ = 1 << 20;
};

}  // namespace idealloc::replay
