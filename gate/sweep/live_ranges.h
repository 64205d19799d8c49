#pragma once

#include <vector>

#include "gate/sweep/sorted_ranges.h"

namespace idealloc {

// The addresses of the live jobs, for as long as no two overlap.
//
// Most jobs start where an earlier one did. So a range stays in the list when its job dies, until
// another overlaps it. As none in the list overlap, a job that fits in it needs no search.
class LiveRanges {
 public:
  using Number = std::uint32_t;
  static constexpr Number kCollision = SortedRanges::kNone;

  // Returns kCollision, and adds nothing, if the range meets a live one.
  Number add(Bytes low, Bytes high) {
    Number& recent =
        recent_[static_cast<std::uint64_t>(low) * 0x9e3779b97f4a7c15 >> (64 - kRecentBits)];
    Range& range = ranges_[recent];
    if (range.low != low || range.high < high || range.is_live())
      return add_anew(low, high, recent);
    range.live_high = high;
    ++live_;
    return recent;
  }

  void remove(Number number) {
    ranges_[number].live_high = 0;
    --live_;
  }

 private:
  static constexpr unsigned kRecentBits = 16;

  struct Range {
    Bytes low = 0;
    Bytes high = 0;       // 0 if the number is unused.
    Bytes live_high = 0;  // Where its job ends; 0 if it has none.

    bool is_live() const { return live_high != 0; }
  };

  Number add_anew(Bytes low, Bytes high, Number& recent);
  void forget(Number number);

  SortedRanges sorted_;
  std::vector<Range> ranges_{1};  // The first is never used.
  std::vector<Number> unused_;
  std::vector<Number> recent_ =
      std::vector<Number>(std::size_t{1} << kRecentBits);  // By a hash of the start.
  std::size_t live_ = 0;
  std::size_t most_live_ = 0;
};

}  // namespace idealloc
