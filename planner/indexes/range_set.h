#pragma once

#include <algorithm>
#include <vector>

#include "planner/instance/instance.h"

namespace idealloc {

// A set of addresses, as sorted ranges that neither overlap nor touch.
class RangeSet {
 public:
  const std::vector<Range>& ranges() const { return ranges_; }

  // Returns false if the set held all of it already.
  bool add(Range range) {
    const auto first = std::partition_point(
        ranges_.begin(), ranges_.end(), [&](const Range& held) { return held.high < range.low; });
    if (first == ranges_.end() || first->low > range.high) {
      ranges_.insert(first, range);
      return true;
    }
    if (first->low <= range.low && first->high >= range.high) return false;
    auto last = first;
    while (last + 1 != ranges_.end() && last[1].low <= range.high) ++last;
    *first = {std::min(first->low, range.low), std::max(last->high, range.high)};
    ranges_.erase(first + 1, last + 1);
    return true;
  }

 private:
  std::vector<Range> ranges_;
};

}  // namespace idealloc
