#pragma once

#include <vector>

#include "planner/strategy/strategy.h"

namespace idealloc {

// Those of "auto".
std::vector<Strategy> all_strategies();

}  // namespace idealloc
