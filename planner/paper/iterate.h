#pragma once

#include <functional>

#include "planner/instance/plan_context.h"

namespace idealloc {

// One try at a plan below `cutoff`.
using Iteration = std::function<Placement(Random random, Bytes cutoff, Meter& meter)>;

// Runs `bootstrap`, if there is one, then iterates until the context's goal or limits; without
// limits, once. Several run at a time, and the plan is the same as if they had not.
void iterate(const Instance& instance, PlanContext& context, const Iteration& bootstrap,
             const Iteration& iteration);

}  // namespace idealloc
