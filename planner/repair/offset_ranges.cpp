#include "planner/repair/offset_ranges.h"
#include <cassert>

namespace idealloc {

OffsetRanges::OffsetRanges(const Instance& instance)
    : instance_(instance), contour_(instance.sections) {
  entries_.reserve(instance.size() + instance.obstacles.size());
  for (const FreeJob& buffer : instance.jobs) entries_.push_back({buffer});
  for (const Obstacle& obstacle : instance.obstacles) {
    entries_.push_back({{obstacle, obstacle.high - obstacle.low}, obstacle.low, obstacle.low});
  }
}

Order OffsetRanges::order_of(const Offsets& offsets) {
  assert(offsets.size() == instance_.size());
  Order order;
  for (JobIndex entry = 0; entry < entries_.size(); ++entry) {
    if (!is_fixed(entry)) entries_[entry].lowest = offsets[entry];
    if (entries_[entry].lowest != kNoOffset) order.push_back(entry);
  }
  sort_by(order, [&](JobIndex entry) { return entries_[entry].lowest; });
  return order;
}

void OffsetRanges::update(const Order& order, Bytes capacity) {
  contour_.clear();
  for (const JobIndex index : order) {
    Entry& entry = entries_[index];
    contour_.stack(entry, [&](Bytes floor) {
      if (!is_fixed(index)) entry.lowest = instance_.align(index, floor);
      return entry.lowest_top();
    });
  }
  contour_.clear();  // Now it hangs from the capacity.
  for (std::size_t at = order.size(); at-- > 0;) {
    const JobIndex index = order[at];
    Entry& entry = entries_[index];
    contour_.stack(entry, [&](Bytes depth) {
      if (is_fixed(index)) return std::max(capacity - entry.lowest, depth);
      entry.highest = capacity - depth - entry.size;
      if (!instance_.alignments.empty()) {
        const Bytes excess = (entry.highest - entry.lowest) % instance_.alignments[index];
        entry.highest -= excess < 0 ? excess + instance_.alignments[index] : excess;
      }
      return capacity - entry.highest;
    });
  }
}

}  // namespace idealloc
