#include "planner/repair/offset_ranges.h"

namespace idealloc {

OffsetRanges::OffsetRanges(const Instance& instance)
    : instance_(instance), contour_(instance.sections) {
  bodies_.reserve(instance.size() + instance.obstacles.size());
  for (const Item& item : instance.items) bodies_.push_back({item});
  for (const Obstacle& obstacle : instance.obstacles) {
    bodies_.push_back({{obstacle, obstacle.high - obstacle.low}, obstacle.low, obstacle.low});
  }
}

Order OffsetRanges::order_of(const Offsets& offsets) {
  Order order;
  for (JobIndex body = 0; body < bodies_.size(); ++body) {
    if (!is_fixed(body)) bodies_[body].lowest = offsets[body];
    if (bodies_[body].lowest != kNoOffset) order.push_back(body);
  }
  sort_by(order, [&](JobIndex body) { return bodies_[body].lowest; });
  return order;
}

void OffsetRanges::update(const Order& order, Bytes capacity) {
  contour_.clear();
  for (const JobIndex index : order) {
    Body& body = bodies_[index];
    contour_.stack(body, [&](Bytes floor) {
      if (!is_fixed(index)) body.lowest = instance_.align(index, floor);
      return body.lowest_top();
    });
  }
  contour_.clear();  // Now it hangs from the capacity.
  for (std::size_t at = order.size(); at-- > 0;) {
    const JobIndex index = order[at];
    Body& body = bodies_[index];
    contour_.stack(body, [&](Bytes depth) {
      if (is_fixed(index)) return std::max(capacity - body.lowest, depth);
      body.highest = capacity - depth - body.size;
      if (!instance_.alignments.empty()) {
        const Bytes excess = (body.highest - body.lowest) % instance_.alignments[index];
        body.highest -= excess < 0 ? excess + instance_.alignments[index] : excess;
      }
      return capacity - body.highest;
    });
  }
}

}  // namespace idealloc
