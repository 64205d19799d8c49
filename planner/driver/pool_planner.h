// Plans one address space of a table, and puts what goes wrong in the terms of the file.
#pragma once

#include "adapter/table/table.h"
#include "idealloc/plan.h"

namespace idealloc {

struct WarmStart {
  std::string name;
  PackedColumn offsets;  // One per row.
};

struct PoolResult {
  std::string name;
  std::size_t buffers = 0;
  std::optional<Bytes> capacity;
  Plan plan;                      // Without its offsets.
  std::optional<Bytes> hardness;  // The fragmentation of big-rocks-first.
  std::string refusal;            // Why it does not fit, if it does not.
  Bytes scratch = 0;              // What a model's kernels add to max load.
};

// The table's offsets are pins; they are replaced by the plan, which starts from the lowest of the
// warm starts. Throws Error, naming the buffers, for bad pins or a bad warm start.
PoolResult plan_pool(const std::string& name, Table& pool, Options options,
                     std::vector<WarmStart> warm_starts, bool with_hardness);

// Throws Error unless the validator passes the table's offsets, and finds the results' makespans.
void require_valid_plan(Table& table, const std::vector<PoolResult>& results);

}  // namespace idealloc
