#pragma once

#include "planner/strategy/strategy.h"

namespace idealloc {

// Those of "auto".
Strategies all_strategies();

}  // namespace idealloc
