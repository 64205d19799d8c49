#pragma once

#include "planner/model/plan_context.h"

namespace idealloc {

// "auto": splits the instance, plans every part once, then works on whichever part is highest.
void plan_automatically(const Instance& instance, PlanContext& context);

}  // namespace idealloc
