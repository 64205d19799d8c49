// All that the planner can do. The public plan() and the command both go through here.
#pragma once

#include <string_view>

#include "core/packed_problem.h"
#include "idealloc/plan.h"

namespace idealloc {

struct PackedPlan {
  Plan figures;  // Without its offsets.
  PackedColumn offsets;
};

// As plan_with(), but with `warm_start` in place of the options'. `left_out` names a
// strategy for "auto" to do without.
PackedPlan plan_packed(const PackedProblem& problem, const Options& options,
                       const PackedColumn& warm_start = {}, std::string_view left_out = {});

}  // namespace idealloc
