// The second and third steps: a table is planned, and the plan goes through the gate.
#pragma once

#include <chrono>

#include "adapter/checked/checked_table.h"
#include "pipeline/outcome.h"

namespace idealloc {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// A table with its plan. Neither the offsets nor the figures can be had before the gate has passed
// them. A plan of ours that it refuses is a bug, for which they throw Error.
class Planned {
 public:
  // Each pool starts from the best of the warm starts. A time limit counts from the watch's start.
  Planned(Table problem, const Settings& settings, std::vector<WarmStart> warm_starts,
          const Stopwatch& watch);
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
