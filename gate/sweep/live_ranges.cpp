#include "gate/sweep/live_ranges.h"

#include <algorithm>
#include <utility>

namespace idealloc {

void LiveRanges::forget(Number number) {
  sorted_.remove(ranges_[number].high);
  ranges_[number] = {};
  unused_.push_back(number);
}

LiveRanges::Number LiveRanges::add_anew(Bytes low, Bytes high, Number& recent) {
  for (Number met = 0;
       (met = sorted_.first_above(low)) != SortedRanges::kNone && ranges_[met].low < high;) {
    Range& range = ranges_[met];
    if (range.live_high > low) return kCollision;
    if (range.is_live()) {
      sorted_.remove(std::exchange(range.high, range.live_high));
      sorted_.add(range.high, met);
    } else {
      forget(met);
    }
  }
  // Memory is to follow the live jobs, even if no address is ever used again.
  most_live_ = std::max(most_live_, ++live_);
  if (unused_.empty() && ranges_.size() > 2 * most_live_ + recent_.size()) {
    for (Number number = 1; number < ranges_.size(); ++number) {
      if (!ranges_[number].is_live()) forget(number);
    }
  }
  if (unused_.empty()) {
    unused_.push_back(static_cast<Number>(ranges_.size()));
    ranges_.emplace_back();
  }
  recent = unused_.back();
  unused_.pop_back();
  ranges_[recent] = {low, high, high};
  sorted_.add(high, recent);
  return recent;
}

}  // namespace idealloc
