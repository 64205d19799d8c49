#include "planner/paper/heuristics.h"

#include "planner/indexes/fit_index.h"

namespace idealloc {
namespace {

void plan_shuffled(const Instance& instance, PlanContext& context, bool by_size, FitRule rule) {
  iterate(instance, context, {}, [&](Random random, Bytes cutoff, Meter& meter) {
    Order order = identity_order(instance.size());
    random.shuffle(order);
    if (by_size) sort_by(order, [&](JobIndex job) { return -instance.jobs[job].size; });
    return fit_in_order(instance, order, rule, cutoff, meter);
  });
}

}  // namespace

Iteration big_rocks_first(const Instance& instance, const PlanContext& context) {
  return [&](Random, Bytes cutoff, Meter& meter) {
    return fit_in_order(instance, context.big_rocks_order(), FitRule::First, cutoff, meter);
  };
}

void plan_slff(const Instance& instance, PlanContext& context) {
  context.iterations = 1;
  iterate(instance, context, {}, big_rocks_first(instance, context));
}

void plan_sizefirst(const Instance& instance, PlanContext& context) {
  plan_shuffled(instance, context, true, FitRule::First);
}
void plan_sizebest(const Instance& instance, PlanContext& context) {
  plan_shuffled(instance, context, true, FitRule::Best);
}
void plan_randomfirst(const Instance& instance, PlanContext& context) {
  plan_shuffled(instance, context, false, FitRule::First);
}
void plan_randombest(const Instance& instance, PlanContext& context) {
  plan_shuffled(instance, context, false, FitRule::Best);
}

}  // namespace idealloc
