// How long "auto" goes on.
#pragma once

#include "planner/instance/plan_context.h"

namespace idealloc {

// About ten seconds on two cores, of which reading and writing have their part. Very long problems
// get more.
Work default_budget(std::size_t jobs);

// The limits must outlive it.
class Effort {
 public:
  // The first plan counts as one task.
  explicit Effort(const PlanLimits& limits);

  Meter& meter() { return meter_; }
  std::uint64_t tasks_left() const { return tasks_left_; }
  void count_tasks(std::uint64_t tasks) { tasks_left_ -= std::min(tasks, tasks_left_); }

  // Whether the limits call for more work on a plan of this makespan.
  bool has_more(Bytes makespan);
  // Whether a long stretch of work has gained next to nothing. Never with a goal or a limit of the
  // user's. `is_searched` says that the exact search is among the strategies.
  bool has_stalled(Bytes makespan, bool is_searched = false);
  // Whether the plan has been within a hair of the bound for a moment, or for a turn if there are
  // few jobs. Never with a goal or a limit of the user's.
  bool is_close_enough(Bytes makespan, std::size_t jobs);

 private:
  const PlanLimits& limits_;
  Meter meter_;
  std::uint64_t tasks_left_;
  Bytes milestone_ = kMaxBytes;  // The makespan after the last gain that counted.
  Work spent_at_milestone_ = 0;
  Work stop_at_ = kUnlimitedWork;  // Set once the plan is close enough.
};

}  // namespace idealloc
