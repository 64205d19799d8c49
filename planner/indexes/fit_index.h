// First-fit and best-fit without an interference graph.
//
// A segment tree over time. Each node has two sets of addresses: those taken throughout it, and
// those taken at any time in it. What a job must avoid is the union of O(log n) such sets, and a
// query leapfrogs through them.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include <algorithm>
#include "planner/instance/instance.h"
#include "planner/instance/meter.h"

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

// Starts with the instance's obstacles. The instance must outlive it.
class FitIndex {
 public:
  // It will be asked about no time outside `asked`.
  explicit FitIndex(const Instance& instance, Span asked = {0, UINT32_MAX});

  // The lowest aligned offset, from `from` on, where the job meets nothing. kMaxBytes if it
  // overflows.
  Bytes first_fit(JobIndex job, Bytes from = 0);
  // The same for a part of the job's lifetime.
  Bytes first_fit_during(JobIndex job, Span span);
  // The lowest aligned offset in the gap that leaves the least above the job; else on top. It takes
  // the job as solid.
  Bytes best_fit(JobIndex job);

  void occupy(Span span, Range range) { insert(1, 0, leaves_, {span, range.low, range.high}); }

  Work take_work() { return std::exchange(work_, 0); }

 private:
  struct Node {
    RangeSet throughout;
    RangeSet ever;
  };

  // The ranges of one set that a query has not passed yet.
  struct Cursor {
    const Range* next;
    const Range* end;

    // The lowest offset from `offset` on where `size` bytes miss the set.
    Bytes leap(Bytes offset, Bytes size, Work& work);
  };

  void cut_leaves();
  bool insert(std::size_t node, std::size_t first_leaf, std::size_t width, const Obstacle& taken);
  void gather(std::size_t node, std::size_t first_leaf, std::size_t width, Span span);
  void start_query(Span span);
  template <typename Align>
  Bytes leapfrog(Bytes size, Bytes offset, Align align);
  Bytes leapfrog(JobIndex job, Bytes offset);
  Bytes fit_pieces(JobIndex job, Bytes offset);

  const Instance& instance_;
  Span asked_;
  std::size_t leaves_ = 0;
  std::vector<Section> borders_;  // Leaf i is the sections from borders_[i] to borders_[i + 1].
  // Wider nodes hand what covers them down. A short job then meets one well-merged set instead of
  // several that interleave, at the price of a few more insertions per job.
  std::size_t widest_cover_ = 1;
  std::vector<Node> nodes_;
  std::vector<std::vector<Obstacle>>
      partial_;  // Per leaf, what starts or ends inside it, by `low`.

  std::vector<Cursor> cursors_;
  std::array<std::vector<Range>, 2> nearby_;  // From the leaves at the two ends of a query.
  std::size_t nearby_used_ = 0;
  Work work_ = 0;
};

enum class FitRule { First, Best };

// Places the jobs in `order`. Gives no placement if that would not be lower than `cutoff`, or if
// the meter runs out.
Placement fit_in_order(const Instance& instance, const Order& order, FitRule rule, Bytes cutoff,
                       Meter& meter);

// The jobs of `placed` lie at `at`. It adds the others by first-fit, the largest by area first.
// If they are very many, time is cut into stretches: the jobs that cross a cut come first, and
// then the stretches are filled side by side.
//
// Gives no placement if that would not be lower than `cutoff`, or if it is interrupted.
Placement fit_the_rest(const Instance& instance, const Order& placed, const Offsets& at,
                       Bytes cutoff, Meter& meter);

}  // namespace idealloc
