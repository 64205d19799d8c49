// The paper's algorithm: box, unbox, squeeze, and again.
#pragma once

#include "planner/instance/plan_context.h"

namespace idealloc {

// With an ε drawn for each iteration, as the paper's future work proposes.
void plan_boxing_sampled(const Instance& instance, PlanContext& context);
// With the one ε that the paper's prelude calibrates.
void plan_boxing_calibrated(const Instance& instance, PlanContext& context);

}  // namespace idealloc
