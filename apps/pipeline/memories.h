// --memory: gives a pool to each buffer that has none.
#pragma once

#include "apps/pipeline/pool_planner.h"
#include "planner/memories/memory_choice.h"

namespace idealloc {

// Gives each buffer that has no pool one of the settings' memories, and each buffer an offset.
// Returns a result for each pool, in the order of for_each_pool().
std::vector<PoolResult> plan_memories(Table& table, const Settings& settings,
                                      const Deadline& deadline);

// For checking a plan that was made so: its input takes the pools that were chosen for it.
void adopt_chosen_pools(Table& input, const Table& plan, const Capacities& capacities);

}  // namespace idealloc
