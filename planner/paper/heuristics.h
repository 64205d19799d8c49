// The paper's heuristics: a sorting step, then a fitting step.
#pragma once

#include "planner/paper/iterate.h"

namespace idealloc {

// By size, then by lifespan, both falling; first-fit. The arguments must outlive it.
Iteration big_rocks_first(const Instance& instance, const PlanContext& context);

void plan_slff(const Instance& instance, PlanContext& context);
// By falling size, with ties in random order.
void plan_sizefirst(const Instance& instance, PlanContext& context);
void plan_sizebest(const Instance& instance, PlanContext& context);
void plan_randomfirst(const Instance& instance, PlanContext& context);
void plan_randombest(const Instance& instance, PlanContext& context);

}  // namespace idealloc
