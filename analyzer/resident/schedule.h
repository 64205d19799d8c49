// The moments at which an account can be made, and which of them are worth making.
#pragma once

#include <set>
#include <vector>

#include "adapter/table/table.h"

namespace idealloc {

struct Candidate {
  ClockMark mark;
  double from = 0;  // As Account::from; the next candidate's is its end.
  bool assumes_touched = false;
};

// The trace must outlive it.
struct Schedule {
  // `peak_time` is that of max load.
  Schedule(const Table& table, Time peak_time);

  // The candidate that stands for this place in the run.
  std::size_t at(double place) const;
  // The first, the last and the highest, and some in between: half spread evenly over the time, and
  // half over the allocations. `live_blocks` is about the most that there are at once.
  std::set<std::size_t> selection(std::size_t live_blocks) const;

  const Table& trace;
  double length;                      // Of the run: in seconds, or without a clock in calls.
  std::vector<Candidate> candidates;  // In order. There is at least one.
  std::size_t highest = 0;
  const PageScan* highest_scan = nullptr;  // Null if the trace has no pages.
};

}  // namespace idealloc
