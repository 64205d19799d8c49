// Which blocks may be copied to another place in the arena when they change size. The planner and
// the library go by the same rule.
#pragma once

#include <algorithm>
#include <cstddef>

namespace idealloc::replay {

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
