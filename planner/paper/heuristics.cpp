#include "planner/paper/heuristics.h"

#include <atomic>

#include "core/system/parallel.h"
#include "planner/indexes/fit_index.h"

namespace idealloc {

// A cutoff only ends tries that would not have been taken, and results are taken in order.
void iterate(const Instance& instance, PlanContext& context, const Iteration& bootstrap,
             const Iteration& iteration) {
  const std::uint64_t extra = bootstrap ? 1 : 0;
  const std::uint64_t limit =
      std::min(context.iterations.value_or(context.has_time_limit ? UINT64_MAX : 1),
               UINT64_MAX - 1) +
      extra;
  const std::uint64_t threads = ThreadLimit::current();
  const std::uint64_t widest =
      instance.size() > 200'000 ? std::min<std::uint64_t>(threads, 2) : 4 * threads;
  for (std::uint64_t done = 0; done < limit && !context.is_settled();) {
    const bool needs_first_plan = done == 0 && context.needs_plan && !context.best.exists();
    if (!needs_first_plan && context.interrupt()) return;
    std::vector<Placement> results(std::min({widest, done + threads, limit - done}));
    std::atomic<std::size_t> next = 0;
    std::atomic<bool> first_is_enough = false;
    const Interrupt interrupt = [&] { return first_is_enough || context.interrupt(); };
    parallel_for(results.size(), [&](std::size_t) {
      const std::size_t at = next++;
      Meter meter =
          needs_first_plan && at == 0 ? endless_meter() : Meter(kUnlimitedWork, interrupt);
      const Iteration& attempt = done + at < extra ? bootstrap : iteration;
      if (meter.spend(0))
        results[at] = attempt(context.random.fork(done + at), context.best.makespan, meter);
      if (at == 0 && results[0].makespan <= std::max(context.goal, context.lower_bound))
        first_is_enough = true;
    });
    done += results.size();
    for (Placement& result : results) {
      if (!context.is_settled()) context.offer(std::move(result));
    }
  }
}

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
