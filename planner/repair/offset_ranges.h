// A plan kept as an order: how far each job can slide while all that conflict keep their order.
#pragma once

#include "planner/indexes/contour.h"

namespace idealloc {

// A job, or after the jobs an obstacle, which cannot move.
struct Entry : FreeJob {
  Bytes lowest = 0;
  Bytes highest = 0;  // Below `lowest` if the job is part of a stack that exceeds the capacity.

  Bytes lowest_top() const { return lowest + size; }
};

// The instance must outlive it.
class OffsetRanges {
 public:
  explicit OffsetRanges(const Instance& instance);

  bool is_fixed(JobIndex entry) const { return entry >= instance_.size(); }
  const Entry& operator[](JobIndex entry) const { return entries_[entry]; }

  // The obstacles and the jobs that have an offset, from the bottom up.
  Order order_of(const Offsets& offsets);
  // Of two entries in `order` that conflict, the lower must come first.
  void update(const Order& order, Bytes capacity);

 private:
  const Instance& instance_;
  Contour contour_;
  std::vector<Entry> entries_;
};

}  // namespace idealloc
