// A number per section, with range addition and range maximum in O(log n).
#pragma once

#include <algorithm>
#include <bit>
#include <span>
#include <vector>

#include "planner/instance/instance.h"

namespace idealloc {

// The numbers must stay between 0 and kMaxBytes.
class LoadTree {
 public:
  struct Highest {
    Section section;
    Bytes load;
  };

  explicit LoadTree(std::span<const Bytes> loads)
      : leaves_(std::bit_ceil(loads.size() + 2)), excess_(2 * leaves_) {
    std::copy(loads.begin(), loads.end(),
              excess_.begin() + static_cast<std::ptrdiff_t>(leaves_) + 1);
    for (std::size_t node = leaves_ - 1; node > 0; --node) settle(node);
  }

  void add(Span span, Bytes bytes) {
    std::size_t left = leaves_ + span.first;
    std::size_t right = leaves_ + span.end + 1;
    while ((left ^ right) != 1) {
      if (left % 2 == 0) excess_[left + 1] += bytes;
      if (right % 2 == 1) excess_[right - 1] += bytes;
      settle(left /= 2);
      settle(right /= 2);
    }
    while ((left /= 2) > 0) settle(left);
  }

  Bytes max(Span span) const { return highest_node(span).load; }

  // The first such section.
  Highest highest(Span span) const {
    const Candidate best = highest_node(span);
    std::size_t node = best.node;
    while (node < leaves_) node = 2 * node + (excess_[2 * node] < 0 ? 1 : 0);
    return {static_cast<Section>(node - leaves_ - 1), best.load};
  }

 private:
  struct Candidate {
    std::size_t node = 0;  // 0 for none.
    Bytes load = 0;
  };

  void settle(std::size_t node) {
    const Bytes most = std::max(excess_[2 * node], excess_[2 * node + 1]);
    excess_[2 * node] -= most;
    excess_[2 * node + 1] -= most;
    excess_[node] += most;
  }

  Candidate highest_node(Span span) const {
    std::size_t left = leaves_ + span.first;
    std::size_t right = leaves_ + span.end + 1;
    Candidate from_left;
    Candidate from_right;
    while ((left ^ right) != 1) {
      if (left % 2 == 0 && (from_left.node == 0 || excess_[left + 1] > from_left.load)) {
        from_left = {left + 1, excess_[left + 1]};
      }
      if (right % 2 == 1 && (from_right.node == 0 || excess_[right - 1] >= from_right.load)) {
        from_right = {right - 1, excess_[right - 1]};
      }
      from_left.load += excess_[left /= 2];
      from_right.load += excess_[right /= 2];
    }
    const bool take_left =
        from_right.node == 0 || (from_left.node != 0 && from_left.load >= from_right.load);
    Candidate best = take_left ? from_left : from_right;
    while ((left /= 2) > 0) best.load += excess_[left];
    return best;
  }

  // Section s is leaf s + 1, so that every range has a leaf on each side. A node holds its maximum
  // minus its parent's.
  std::size_t leaves_;
  std::vector<Bytes> excess_;
};

}  // namespace idealloc
