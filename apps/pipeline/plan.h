// The second and third steps: a table is planned, and the validator checks the plan.
#pragma once

#include "adapter/table/checked_table.h"
#include "analyzer/summary/plan_summary.h"
#include "apps/pipeline/pool_planner.h"
#include "core/system/deadline.h"

namespace idealloc {

// A table with its plan. Neither the offsets nor the figures can be had before the validator has
// passed them. A plan of ours that it refuses is a bug, for which they throw Error.
class Planned {
 public:
  // Each pool starts from the best of the warm starts. The deadline is made from the settings' time
  // limit, when the job starts.
  Planned(Table problem, const Settings& settings, std::vector<WarmStart> warm_starts,
          const Deadline& deadline);
  Planned(const Planned&) = delete;
  Planned& operator=(const Planned&) = delete;

  // Whether it is worth writing.
  bool fits() const { return outcome_.fits(); }
  // For the writers, which work while it is being checked.
  const CheckedTable& checked() const { return *checked_; }

  // This throws Error for a model's faulty plan from another tool, too.
  const Table& table() const;
  const Outcome& outcome() const;

 private:
  Table table_;
  Outcome outcome_;
  std::optional<CheckedTable> checked_;
};

}  // namespace idealloc
