// Strategies that make whole plans, one pass after another.
#pragma once

#include "planner/strategy/strategy.h"

namespace idealloc {

std::unique_ptr<Worker> fixed_rank_worker(Workplace place);
std::unique_ptr<Worker> recipe_worker(Workplace place);
std::unique_ptr<Worker> feedback_worker(Workplace place);

}  // namespace idealloc
