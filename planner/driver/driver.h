// Plans a whole table as the flags say. idealloc-plan and the Python package both go through here.
#pragma once

#include <chrono>

#include "core/command.h"
#include "planner/driver/outcome.h"

namespace idealloc {

class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

// Throws Error for a malformed flag.
Options plan_options(const Arguments& arguments);

// Matches the rows by id. Throws Error if one has no offset there.
WarmStart warm_start_from(const Table& earlier, const Table& table);

struct PlanRequest {
  const Arguments& arguments;
  Options options;                     // From plan_options(), with any callbacks.
  std::vector<WarmStart> warm_starts;  // Each pool starts from its best.
  bool is_for_replay;
  const Stopwatch& watch;  // A time limit counts from its start.
};

// Gives the table its offsets. Those of a model have been validated; for the others, see
// require_valid_plan().
Outcome plan_table(Table& table, PlanRequest request);

}  // namespace idealloc
