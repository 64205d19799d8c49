#include "planner/reductions/reduction.h"

#include <cassert>
#include "planner/indexes/contour.h"
#include "planner/instance/conversion.h"

namespace idealloc {

Placement Reduction::expand(const Instance& original, const Placement& placement) const {
  assert(placement.exists() && merged_into.size() == original.size());
  Offsets offsets(original.size());
  for (JobIndex job = 0; job < original.size(); ++job) {
    offsets[job] = placement.offsets[merged_into[job]] + (lift.empty() ? 0 : lift[job]);
  }
  return settle(original, std::move(offsets));
}

// The obstacles become pinned jobs, after the others.
Reduction reduce_to_slots(const Instance& instance, const SlotRule& rule, Meter& meter) {
  if (instance.base > kMaxBytes) return {};
  PackedProblem problem{.start_address = static_cast<Bytes>(instance.base)};
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const FreeJob& buffer = instance.jobs[job];
    problem.jobs.push_back({buffer.first, buffer.end, buffer.size, instance.alignment(job)});
  }
  for (const Obstacle& obstacle : instance.obstacles) {
    problem.pins.push_back({static_cast<JobIndex>(problem.jobs.size()), obstacle.low});
    problem.jobs.push_back({obstacle.first, obstacle.end, obstacle.high - obstacle.low});
  }
  meter.spend(100 * problem.jobs.size());
  const Timeline timeline(problem);
  const auto slots = make_slots(timeline, rule, kMaxJobs, meter);
  if (!slots) return {};
  const Conversion conversion(slots->problem);
  Offsets numbers(conversion.instance().size());
  std::iota(numbers.begin(), numbers.end(), 0);
  const PackedColumn merged_into =
      spread_over_jobs(timeline, slots->by_birth, {conversion.to_plan(numbers).unpacked(), {}});
  Reduction reduction{conversion.instance(), Order(instance.size()), {}};
  for (JobIndex job = 0; job < instance.size(); ++job)
    reduction.merged_into[job] = static_cast<JobIndex>(merged_into[job]);
  return reduction;
}

}  // namespace idealloc
