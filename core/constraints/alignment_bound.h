// How much waste alignment forces on every plan.
//
//     | aligned block |tail| aligned block   |tail| aligned block | other |
//     +---------+----------+---------+------------+---------+--------
//        cells of one alignment's size
//
// At one instant, the jobs with a large alignment own whole cells, and each leaves a tail. Any
// other job lies in a tail, which it may have to lengthen by whole cells, or on top of all. The
// best such grouping is a bound. Jobs and constraints that are left out only make it lower.
#pragma once

#include <optional>

#include "core/jobs/packed_problem.h"

namespace idealloc {

struct AlignmentBound {
  Bytes makespan = 0;  // No plan is lower. It is 0 if alignment forces nothing.
  Bytes alignment = 1;
  Time time = 0;
};

// The bound is 0 for a problem with gaps or links. Of a long problem, only the instant `peak` is
// looked at. The load must not overflow.
AlignmentBound alignment_bound(const PackedProblem& problem, std::optional<Time> peak);

}  // namespace idealloc
