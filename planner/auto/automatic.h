// The algorithm "auto" on the jobs themselves, for problems too short to need slots.
#pragma once

#include "planner/instance/plan_context.h"

namespace idealloc {

// "auto", on the jobs themselves.
void plan_automatically(const Instance& instance, PlanContext& context);

// "auto". When all alignments share a divisor, as when a compiler gives every buffer the same,
// sizes might as well be rounded up to it: that changes no plan, and a makespan only by the top
// job's padding. The rounded instance often has no alignments left, and its loads include the
// padding, which makes them a better guide. So it is planned first, and the exact instance only for
// the last few bytes.
void plan_padded_first(const Instance& instance, PlanContext& context);

}  // namespace idealloc
