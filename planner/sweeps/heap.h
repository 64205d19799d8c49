// The blocks that are live at one time in a sweep, by address, and the gaps between them by size.
#pragma once

#include <array>
#include <bit>
#include <cassert>
#include <vector>

#include "core/jobs/job.h"

namespace idealloc {

// Each step takes constant time, and a copy is a checkpoint.
class SweptHeap {
 public:
  using Handle = std::uint32_t;
  static constexpr Handle kNone = UINT32_MAX;
  // Two empty blocks that never die stand at the ends.
  static constexpr Handle kFloor = 0;
  static constexpr Handle kCeiling = 1;

  struct Block {
    Bytes low;
    Bytes high;
    std::uint32_t death = kNone;
    Handle below = kNone;
    Handle above = kNone;
    // The list of blocks whose gaps above them are in one size class.
    Handle previous = kNone;
    Handle next = kNone;
  };

  SweptHeap(Bytes floor, Bytes ceiling)
      : blocks_{{.low = floor, .high = floor, .above = kCeiling},
                {.low = ceiling, .high = ceiling, .below = kFloor}} {
    firsts_.fill(kNone);
    list(kFloor);
  }

  const Block& operator[](Handle block) const { return blocks_[block]; }
  std::size_t size() const { return blocks_.size(); }
  // The block that was added last, or if that has gone, the nearest below it.
  Handle latest() const { return latest_; }

  // Calls visit(block) for those with a gap above them of about `size` or more, the smaller gaps
  // first, until that returns false. It passes over all but `most_in_class` of each size class.
  template <typename Visit>
  void for_each_gap(Bytes size, int most_in_class, Visit visit) const {
    for (std::size_t word = class_of(size) / 64, skipped = class_of(size) % 64; word < used_.size();
         ++word, skipped = 0) {
      for (std::uint64_t bits = used_[word] >> skipped << skipped; bits != 0; bits &= bits - 1) {
        Handle block = firsts_[64 * word + std::countr_zero(bits)];
        for (int left = most_in_class; left > 0 && block != kNone;
             --left, block = blocks_[block].next) {
          if (!visit(block)) return;
        }
      }
    }
  }

  // The bytes lie in the gap above `below`.
  Handle add(Handle below, Bytes low, Bytes high, std::uint32_t death) {
    const Handle above = blocks_[below].above;
    assert(blocks_[below].high <= low && high <= blocks_[above].low);
    unlist(below);
    latest_ = unused_ != kNone ? std::exchange(unused_, blocks_[unused_].next)
                               : static_cast<Handle>(blocks_.size());
    if (latest_ == blocks_.size()) blocks_.emplace_back();
    blocks_[latest_] = {low, high, death, below, above};
    blocks_[below].above = blocks_[above].below = latest_;
    list(below);
    list(latest_);
    return latest_;
  }

  void remove(Handle block) {
    const Handle below = blocks_[block].below;
    unlist(below);
    unlist(block);
    blocks_[blocks_[below].above = blocks_[block].above].below = below;
    list(below);
    blocks_[block].next = std::exchange(unused_, block);
    if (latest_ == block) latest_ = below;
  }

  void raise_ceiling(Bytes ceiling) {
    unlist(blocks_[kCeiling].below);
    blocks_[kCeiling].low = blocks_[kCeiling].high = ceiling;
    list(blocks_[kCeiling].below);
  }

 private:
  static constexpr std::size_t kClasses = 1024;

  // Sixteen to each doubling.
  static std::size_t class_of(Bytes size) {
    const auto shift =
        static_cast<std::size_t>(std::bit_width(static_cast<std::uint64_t>(size) >> 5));
    return 16 * shift + static_cast<std::size_t>(size >> shift);
  }
  std::size_t class_above(Handle block) const {
    return class_of(blocks_[blocks_[block].above].low - blocks_[block].high);
  }

  // Class 0, of no gap, is not listed.
  void list(Handle block) {
    const std::size_t size_class = class_above(block);
    if (size_class == 0) return;
    blocks_[block].previous = kNone;
    const Handle next = blocks_[block].next = std::exchange(firsts_[size_class], block);
    if (next != kNone) blocks_[next].previous = block;
    used_[size_class / 64] |= std::uint64_t{1} << size_class % 64;
  }

  void unlist(Handle block) {
    const std::size_t size_class = class_above(block);
    if (size_class == 0) return;
    const Block& gone = blocks_[block];
    (gone.previous != kNone ? blocks_[gone.previous].next : firsts_[size_class]) = gone.next;
    if (gone.next != kNone) blocks_[gone.next].previous = gone.previous;
    if (firsts_[size_class] == kNone)
      used_[size_class / 64] &= ~(std::uint64_t{1} << size_class % 64);
  }

  std::vector<Block> blocks_;
  std::array<Handle, kClasses> firsts_{};
  std::array<std::uint64_t, kClasses / 64> used_{};
  Handle unused_ = kNone;
  Handle latest_ = kFloor;
};

}  // namespace idealloc
