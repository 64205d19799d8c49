// The way into the planner. Its plans are unchecked: each caller hands them to the validator.
#pragma once

#include "core/constraints/problem.h"
#include "core/system/deadline.h"
#include "idealloc/plan.h"
#include "planner/tuning.h"

namespace idealloc {

struct PackedPlan {
  Plan figures;  // Without its offsets.
  PackedColumn offsets;
  Time peak_time = 0;  // When max load is first reached. It is given only for a long problem.
};

// The options' time limit, from now, and their `cancelled`.
inline Deadline deadline_of(const Options& options) {
  return {options.time_limit_seconds, options.cancelled};
}

// For one of many plans in a larger search: a fixed amount of work, whatever the user's limits.
inline Options with_iterations(const Options& options, std::uint64_t iterations) {
  return {.algorithm = options.algorithm,
          .iterations = options.algorithm == "auto" ? iterations : 1,
          .seed = options.seed,
          .threads = options.threads};
}

// The problem is well formed, and its pins do not collide. `warm_start` is empty or a valid plan;
// the options' own is not looked at. It stops at the deadline, once it has a first plan. A time
// limit in the options only says to search until then. Throws Error for malformed options.
PackedPlan plan_packed(const PackedProblem& problem, const Options& options,
                       const Deadline& deadline, const PackedColumn& warm_start = {},
                       const Tuning& tuning = {});

// Also sets what follows from it.
void set_makespan(Plan& figures, Bytes makespan, std::optional<Bytes> capacity);

// The makespan if the largest jobs are simply placed first; nothing if the deadline passes before.
std::optional<Bytes> big_rocks_makespan(const PackedProblem& problem, unsigned threads,
                                        const Deadline& deadline);

}  // namespace idealloc
