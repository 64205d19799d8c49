// Small jobs can be most of the jobs and next to none of the area, as a program's temporaries are.
// A skyline pass would spend its time on them, and they would break up the level floors that the
// others need. So the large jobs are planned by themselves, and the small ones go into the holes.
#pragma once

#include <optional>

#include "planner/auto/parts_planner.h"

namespace idealloc {

// All jobs but those of least area, which make up to `share` of the whole. Where the plan will be
// too tight to have holes at the peak, `is_tight_plan` keeps all jobs that are live then.
Order large_jobs(const Instance& instance, double share, bool is_tight_plan);

// A PartsPlanner that leaves out the small jobs of a large instance. The more the plan wastes, the
// more jobs count as small. It turns to all jobs together once the small ones cause most of the
// waste.
class LargeFirstPlanner {
 public:
  // With `may_wait`, it need have no plan before the first improve(), which saves a pass.
  LargeFirstPlanner(const Instance& instance, Strategies strategies, Random random, Bytes goal,
                    const Placement& start, Meter& meter, bool may_wait, const Tuning& tuning);

  Bytes makespan() const { return large_.empty() ? planner_->makespan() : fitted_.makespan; }
  Bytes lower_bound() const { return std::max(lower_bound_, planner_->lower_bound()); }
  bool is_done() const { return makespan() <= std::max(goal_, lower_bound()); }
  void improve(Effort& effort);
  Placement placement() const { return large_.empty() ? planner_->placement() : fitted_; }

 private:
  void plan_only(Order jobs, Meter& meter);
  void fit_small(Meter& account);

  const Instance& instance_;
  Strategies strategies_;
  Random random_;
  Bytes goal_;
  Bytes lower_bound_ = 0;
  bool may_leave_out_;
  Order large_;  // The jobs of `part_`; none while the planner has all.
  Instance part_;
  std::optional<PartsPlanner> planner_;
  Placement fitted_;                 // The best with the small jobs fitted in.
  Bytes fitted_around_ = kMaxBytes;  // The large jobs' makespan at the last try.
};

}  // namespace idealloc
