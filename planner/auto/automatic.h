#pragma once

#include "planner/instance/plan_context.h"

namespace idealloc {

// "auto", on the jobs themselves.
void plan_automatically(const Instance& instance, PlanContext& context);

}  // namespace idealloc
