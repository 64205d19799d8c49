#include "planner/paper/boxing.h"

#include "planner/indexes/fit_index.h"
#include "planner/instance/elementary.h"
#include "planner/paper/heuristics.h"
#include "planner/paper/prelude.h"
#include "planner/paper/unboxing.h"

namespace idealloc {
namespace {

void plan_boxing(const Instance& instance, PlanContext& context, bool calibrate) {
  if (auto optimal = place_elementary(instance)) {
    context.lower_bound = std::max(context.lower_bound, optimal->makespan);
    return context.offer(std::move(*optimal));
  }
  const boxing::Prelude prelude(instance);
  const double calibrated = calibrate ? prelude.calibrated_epsilon() : 0;
  iterate(instance, context, big_rocks_first(instance, context),
          [&](Random random, Bytes cutoff, Meter& meter) -> Placement {
            const double epsilon = calibrate ? calibrated : prelude.random_epsilon(random);
            boxing::Jobs jobs = prelude.jobs(random);
            jobs = boxing::theorem_16(std::move(jobs), epsilon, random);
            if (!meter.spend(500 * Work{instance.size()})) return {};
            const Offsets loose = boxing::unbox_all(instance, std::move(jobs));
            const Order squeeze_order =
                order_by(loose.size(), [&](JobIndex job) { return loose[job]; });
            return fit_in_order(instance, squeeze_order, FitRule::First, cutoff, meter);
          });
}

}  // namespace

void plan_boxing_sampled(const Instance& instance, PlanContext& context) {
  plan_boxing(instance, context, false);
}
void plan_boxing_calibrated(const Instance& instance, PlanContext& context) {
  plan_boxing(instance, context, true);
}

}  // namespace idealloc
