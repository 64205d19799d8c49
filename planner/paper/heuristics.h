// The paper's simple algorithms, which sort the jobs and fit them in, and the loop that repeats
// one.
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

// The paper's heuristics: a sorting step, then a fitting step.

// By size, then by lifespan, both falling; first-fit. The arguments must outlive it.
Iteration big_rocks_first(const Instance& instance, const PlanContext& context);

void plan_slff(const Instance& instance, PlanContext& context);
// By falling size, with ties in random order.
void plan_sizefirst(const Instance& instance, PlanContext& context);
void plan_sizebest(const Instance& instance, PlanContext& context);
void plan_randomfirst(const Instance& instance, PlanContext& context);
void plan_randombest(const Instance& instance, PlanContext& context);

}  // namespace idealloc
