// A region of a plan, cut out to be planned anew while the rest stays where it is.
#pragma once

#include "planner/instance/instance.h"

namespace idealloc {

struct Region {
  Span time;
  Range addresses;
};

struct Subproblem {
  Instance instance;  // Its offset 0 is the frame's lowest address.
  Order jobs;         // Each job's index in the whole.
  Offsets offsets;    // Where they lie now.
};

// The subproblem's jobs are those that lie wholly within the region `frame`, at `lowest_free` or
// above, and those whose offset is kNoOffset. Whatever else reaches into the frame is an obstacle.
Subproblem cut_out(const Instance& instance, const Offsets& offsets, const Region& frame,
                   Bytes lowest_free);

}  // namespace idealloc
