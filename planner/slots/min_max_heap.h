#pragma once

#include <algorithm>
#include <cassert>
#include <cstdint>
#include <vector>

namespace idealloc {

// Distinct numbers, of which the least or the greatest can be taken in O(log n): an interval heap.
// Node i is the elements 2i and 2i + 1, which enclose those of its children. The last node may have
// only one, which then counts as both.
class MinMaxHeap {
 public:
  bool empty() const { return values_.empty(); }

  void push(std::uint32_t value) {
    std::size_t at = values_.size();
    values_.push_back(value);
    if (at % 2 == 1 && value < values_[at - 1]) {
      values_[at] = values_[at - 1];
      --at;
    }
    for (; at >= 2 && value < values_[parent(at)]; at = parent(at))
      values_[at] = values_[parent(at)];
    for (; at >= 2 && value > values_[parent(at) + 1]; at = parent(at) + 1)
      values_[at] = values_[parent(at) + 1];
    values_[at] = value;
  }

  std::uint32_t least() const {
    assert(!empty());
    return values_[0];
  }
  std::uint32_t take_least() { return take<0>(std::less{}); }
  std::uint32_t take_greatest() {
    return values_.size() == 1 ? take_least() : take<1>(std::greater{});
  }

 private:
  // The lower element of the parent node.
  static std::size_t parent(std::size_t at) { return (at / 2 - 1) / 2 * 2; }

  template <std::size_t kSide, typename Before>
  std::uint32_t take(Before before) {
    assert(values_.size() > kSide);
    const std::uint32_t taken = values_[kSide];
    std::uint32_t value = values_.back();
    values_.pop_back();
    const std::size_t size = values_.size();
    if (size <= kSide) return taken;
    const auto side_of = [&](std::size_t node) { return std::min(2 * node + kSide, size - 1); };
    std::size_t at = kSide;
    for (;;) {
      if ((at ^ 1) < size && before(values_[at ^ 1], value)) std::swap(value, values_[at ^ 1]);
      const std::size_t child = at / 2 * 2 + 1;
      if (2 * child >= size) break;
      std::size_t next = side_of(child);
      if (2 * child + 2 < size && before(values_[side_of(child + 1)], values_[next]))
        next = side_of(child + 1);
      if (!before(values_[next], value)) break;
      values_[at] = values_[next];
      at = next;
    }
    values_[at] = value;
    return taken;
  }

  std::vector<std::uint32_t> values_;
};

}  // namespace idealloc
