#pragma once

#include <vector>

#include "planner/strategies/portfolio.h"
#include "planner/tuning.h"

namespace idealloc {

// Those of "auto", but for one that the tuning leaves out. `on_slots` says that the jobs are the
// slots of a long problem.
std::vector<Strategy> all_strategies(const Tuning& tuning = {}, bool on_slots = false);

// The names that Tuning::left_out may have.
std::vector<std::string_view> parts_of_auto();

}  // namespace idealloc
