#include "planner/auto/automatic.h"

#include "planner/auto/parts_planner.h"
#include "planner/auto/strategies.h"
#include "planner/instance/tuning.h"
#include "planner/paper/heuristics.h"
#include "planner/search/search.h"

namespace idealloc {
namespace {

constexpr Work kBigRocksWorkPerJob = 2000;

void plan_parts(const Instance& instance, PlanContext& context) {
  const std::vector<Strategy> strategies = all_strategies(context.tuning);
  const bool is_searched = Search::suits(instance);
  Effort effort(context);
  Meter first = endless_meter();
  PartsPlanner planner(instance, strategies, context.random,
                       std::max(context.goal, context.lower_bound), context.best, first);
  effort.meter().spend(first.spent());
  for (;;) {
    context.lower_bound = std::max(context.lower_bound, planner.lower_bound());
    if (planner.is_done()) break;
    if (planner.makespan() < context.best.makespan)
      context.report(planner.makespan(), context.lower_bound);
    if (!effort.has_more(planner.makespan()) || effort.has_stalled(planner.makespan(), is_searched))
      break;
    planner.improve(effort);
  }
  context.offer(planner.placement());
}

}  // namespace

void plan_automatically(const Instance& instance, PlanContext& context) {
  plan_parts(instance, context);
  // Big-rocks-first rarely wins, so it comes last, and gives up as soon as it passes the best plan.
  const Work allowance = context.budget / Tuning::kBudgetDivisorForBigRocks;
  if (context.is_settled() || context.iterations == 1U ||
      instance.size() > allowance / kBigRocksWorkPerJob)
    return;
  Meter meter(allowance, context.interrupt);
  if (meter.spend(0))
    context.offer(big_rocks_first(instance, context)(context.random, context.best.makespan, meter));
}

}  // namespace idealloc
