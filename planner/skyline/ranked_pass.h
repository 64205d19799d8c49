// A skyline pass in which each valley takes the best-ranked job that lies within it.
#pragma once

#include <functional>

#include "planner/indexes/indexed_instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

struct RankedRule {
  // Prefer jobs that cover the valley's section with the most unplaced load.
  bool critical_first = false;

  // A job that rises above a neighbour walls it in, and the waste that follows lands there. With
  // this, a valley that can spare such a share of the room above it takes only jobs that stay below
  // a more loaded neighbour, and bears the waste itself. 0 turns it off; it needs critical_first.
  double deference = 0;

  // A step this low is levelled and never built over, which gives wider valleys for little waste.
  Bytes levelling = 0;

  // Prefer a job that needs no padding, if it is at least this share of the best one's length.
  double padding_aversion = 0;
};

// Gives no placement if that would not be lower than `cutoff`, if it is interrupted, or if it is
// unusually slow and the meter is not endless.
Placement ranked_pass(const IndexedInstance& indexed, const std::function<Rank(JobIndex)>& rank_of,
                      const RankedRule& rule, Bytes cutoff, Meter& meter);

}  // namespace idealloc
