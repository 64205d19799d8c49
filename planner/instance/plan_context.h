// One call of plan(), as an algorithm sees it: when to stop, and where to put what it finds.
#pragma once

#include <functional>
#include <optional>

#include "core/jobs/random.h"
#include "planner/instance/instance.h"
#include "planner/instance/meter.h"
#include "planner/tuning.h"

namespace idealloc {

class Baselines;

struct PlanLimits {
  Bytes goal = 0;              // A plan this low ends the work.
  Bytes capacity = kMaxBytes;  // So does a proof that none is this low.
  bool has_goal = false;       // The user set one, and so cares for the last few bytes.
  std::optional<std::uint64_t> iterations;
  bool has_time_limit = false;
  Work budget = 0;  // For "auto", when there is no other limit.
  Random random{0};
  Interrupt interrupt;
  std::function<void(Bytes makespan, Bytes lower_bound)> report;

  Tuning tuning = {};
  Bytes lower_bound = 0;  // It starts from what is known, and the algorithm only raises it.
  Baselines* baselines = nullptr;  // Of "auto", on a whole solid problem.

  // Whether no more work is called for, given a plan of this makespan; kMaxBytes for none.
  bool is_met_by(Bytes makespan) const {
    return makespan <= std::max(goal, lower_bound) ||
           (makespan != kMaxBytes && lower_bound > capacity);
  }
};

struct PlanContext : PlanLimits {
  std::function<Order()> big_rocks_order;  // By size, then by lifespan, which sections do not keep.
  Placement best;                          // It may start as a warm start.
  bool needs_plan = true;  // If not, the paper's algorithms may be interrupted before their first.

  bool is_settled() const { return is_met_by(best.makespan); }

  void offer(Placement placement) {
    if (placement.makespan >= best.makespan) return;
    best = std::move(placement);
    report(best.makespan, lower_bound);
  }
};

}  // namespace idealloc
