// --memory: gives a pool to each buffer that has none.
#pragma once

#include "pipeline/pool_planner.h"
#include "planner/memories/memory_choice.h"

namespace idealloc {

// The bytes that are read from each buffer and written to it: its "traffic", or else its size.
// Throws Error for a malformed cell.
std::vector<Bytes> traffic_of(const Table& table);

// Fills in the table's pools. The choice has an offset for each row.
MemoryChoice choose_pools(Table& table, const Settings& settings, const Deadline& deadline);

// For checking a plan that was made so: its input takes the pools that were chosen for it.
void adopt_chosen_pools(Table& input, const Table& plan, const Capacities& capacities);

}  // namespace idealloc
