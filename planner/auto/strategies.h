#pragma once

#include <vector>

#include "planner/strategy/strategy.h"

namespace idealloc {

// Those of "auto".
std::vector<Strategy> all_strategies();

// The same for a problem whose jobs are the slots of a long one.
std::vector<Strategy> suited_to_slots(std::vector<Strategy> strategies);

}  // namespace idealloc
