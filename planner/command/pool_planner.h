// Plans one address space of a table, with what the library does not know of: names and gaps.
#pragma once

#include "adapter/table/table.h"
#include "idealloc/plan.h"

namespace idealloc {

struct PoolResult {
  std::string name;
  std::size_t buffers = 0;
  std::optional<Bytes> capacity;
  Plan plan;                      // Its figures and claims honour gaps.
  std::optional<Bytes> hardness;  // The fragmentation of big-rocks-first.
  std::string refusal;            // Why it does not fit, if it does not.
};

// The table's offsets are pins; `options.warm_start` has one offset per row, or none. The plan is
// validated. Throws Error, naming the buffers, for bad pins or a bad warm start.
PoolResult plan_pool(const std::string& name, Table& pool, Options options, bool with_hardness);

}  // namespace idealloc
