#pragma once

#include <vector>

#include "planner/strategies/portfolio.h"
#include "planner/tuning.h"

namespace idealloc {

// Those of "auto", but for one that the tuning leaves out.
std::vector<Strategy> all_strategies(const Tuning& tuning = {});

// The names that Tuning::left_out may have: the strategies, and "hole-filling".
std::vector<std::string_view> parts_of_auto();
inline constexpr std::string_view kHoleFilling = "hole-filling";

// The same for a problem whose jobs are the slots of a long one.
std::vector<Strategy> suited_to_slots(std::vector<Strategy> strategies);

}  // namespace idealloc
