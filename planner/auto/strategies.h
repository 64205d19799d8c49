#pragma once

#include <string_view>
#include <vector>

#include "planner/strategy/strategy.h"

namespace idealloc {

// Those of "auto", but for any that has this name.
std::vector<Strategy> strategies_without(std::string_view name);

}  // namespace idealloc
