// The way into the planner. Its plans are unchecked: each caller takes them through the gate.
#pragma once

#include "core/constraints/problem.h"
#include "idealloc/plan.h"

namespace idealloc {

struct PackedPlan {
  Plan figures;  // Without its offsets.
  PackedColumn offsets;
  Time peak_time = 0;  // When max load is first reached. It is given only for a long problem.
};

// The problem is well formed, and its pins do not collide. `warm_start` is empty or a valid plan;
// the options' own is not looked at. Throws Error for malformed options.
PackedPlan plan_packed(const PackedProblem& problem, const Options& options,
                       const PackedColumn& warm_start = {});

}  // namespace idealloc
