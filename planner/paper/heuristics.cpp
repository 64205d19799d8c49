#include "planner/paper/heuristics.h"

#include "planner/indexes/fit_index.h"

namespace idealloc {
namespace {

void plan_shuffled(const Instance& instance, Mission& mission, bool by_size, FitRule rule) {
  iterate(instance, mission, {}, [&](Random random, Bytes cutoff, Meter& meter) {
    Order order = identity_order(instance.size());
    random.shuffle(order);
    if (by_size) sort_by(order, [&](JobIndex job) { return -instance.items[job].size; });
    return fit_in_order(instance, order, rule, cutoff, meter);
  });
}

}  // namespace

Iteration big_rocks_first(const Instance& instance, const Mission& mission) {
  return [&](Random, Bytes cutoff, Meter& meter) {
    return fit_in_order(instance, mission.big_rocks_order(), FitRule::First, cutoff, meter);
  };
}

void plan_slff(const Instance& instance, Mission& mission) {
  mission.iterations = 1;
  iterate(instance, mission, {}, big_rocks_first(instance, mission));
}

void plan_sizefirst(const Instance& instance, Mission& mission) {
  plan_shuffled(instance, mission, true, FitRule::First);
}
void plan_sizebest(const Instance& instance, Mission& mission) {
  plan_shuffled(instance, mission, true, FitRule::Best);
}
void plan_randomfirst(const Instance& instance, Mission& mission) {
  plan_shuffled(instance, mission, false, FitRule::First);
}
void plan_randombest(const Instance& instance, Mission& mission) {
  plan_shuffled(instance, mission, false, FitRule::Best);
}

}  // namespace idealloc
