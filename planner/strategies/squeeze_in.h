// Local search that lowers a plan by taking out what overflows and squeezing it in again.
//
// The plan is kept as an order, not as offsets, so each job has a lowest and a highest position
// within the capacity. A job can go in wherever its neighbours can be pushed far enough down and
// up; those that can be pushed neither way are thrown out, to be squeezed in in their turn. It goes
// where they weigh least, and grows heavier each time it throws one out, which breaks cycles.
#pragma once

#include "core/jobs/random.h"
#include "planner/indexes/contour.h"
#include "planner/indexes/indexed_instance.h"
#include "planner/instance/meter.h"
#include "planner/strategies/portfolio.h"

namespace idealloc {

// A plan kept as an order: how far each job can slide while all that conflict keep their order.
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

// The instance must outlive it.
class SqueezeIn {
 public:
  SqueezeIn(const IndexedInstance& indexed, Random random);

  // Starts from a valid placement, in which jobs may have kNoOffset.
  void start(Offsets offsets, Bytes capacity);
  // Returns a placement within the capacity, or none if the meter ran out first.
  Placement resume(Meter& meter);

  std::uint64_t moves() const { return moves_; }

 private:
  JobIndex take_heaviest_evicted();
  Bytes choose_offset(JobIndex job);
  void insert(JobIndex job, Bytes offset);

  const Instance& instance_;
  Random random_;
  OffsetRanges entries_;
  std::vector<double> first_weights_;
  std::vector<double> weights_;
  std::uint64_t moves_ = 0;
  Bytes capacity_ = 0;
  Order order_;  // Of two entries that conflict, the lower comes first.
  Order evicted_;

  // Scratch.
  std::vector<std::pair<Bytes, JobIndex>> by_highest_;
  std::vector<std::pair<Bytes, JobIndex>> by_lowest_top_;
  Order above_;
};

// Squeeze-in as a strategy.
std::unique_ptr<Worker> squeeze_in_worker(WorkerSetup setup);

}  // namespace idealloc
