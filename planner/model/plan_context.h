// One call of plan(), as an algorithm sees it: when to stop, and where to put what it finds.
#pragma once

#include <functional>
#include <optional>

#include "core/random.h"
#include "planner/model/instance.h"
#include "planner/model/meter.h"

namespace idealloc {

struct PlanContext {
  Bytes goal = 0;              // A plan this low ends the work.
  Bytes capacity = kMaxBytes;  // So does a proof that none is this low.
  std::optional<std::uint64_t> iterations;
  bool has_time_limit = false;
  Work budget = 0;  // For "auto", when there is no other limit.
  Random random{0};
  Interrupt interrupt;
  std::function<void(Bytes makespan, Bytes lower_bound)> report;
  std::function<Order()> big_rocks_order;  // By size, then by lifespan, which sections do not keep.

  // Both start from what is known, and the algorithm only improves them.
  Placement best;
  Bytes lower_bound = 0;

  bool is_settled() const {
    return best.makespan <= std::max(goal, lower_bound) ||
           (best.exists() && lower_bound > capacity);
  }

  void offer(Placement placement) {
    if (placement.makespan >= best.makespan) return;
    best = std::move(placement);
    report(best.makespan, lower_bound);
  }
};

}  // namespace idealloc
