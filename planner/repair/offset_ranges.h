// A plan kept as an order: how far each job can slide while all that conflict keep their order.
#pragma once

#include "planner/indexes/contour.h"

namespace idealloc {

// An item, or after the items an obstacle, which cannot move.
struct Body : Item {
  Bytes lowest = 0;
  Bytes highest = 0;  // Below `lowest` if the job is part of a stack that exceeds the capacity.

  Bytes lowest_top() const { return lowest + size; }
};

// The instance must outlive it.
class OffsetRanges {
 public:
  explicit OffsetRanges(const Instance& instance);

  bool is_fixed(JobIndex body) const { return body >= instance_.size(); }
  const Body& operator[](JobIndex body) const { return bodies_[body]; }

  // The obstacles and the jobs that have an offset, from the bottom up.
  Order order_of(const Offsets& offsets);
  // Of two bodies in `order` that conflict, the lower must come first.
  void update(const Order& order, Bytes capacity);

 private:
  const Instance& instance_;
  Contour contour_;
  std::vector<Body> bodies_;
};

}  // namespace idealloc
