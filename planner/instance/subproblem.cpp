#include "planner/instance/subproblem.h"
#include <cassert>

namespace idealloc {

Subproblem cut_out(const Instance& instance, const Offsets& offsets, const Region& frame,
                   Bytes lowest_free) {
  assert(offsets.size() == instance.size());
  assert(frame.addresses.low <= lowest_free);
  const auto [floor, ceiling] = frame.addresses;
  Subproblem subproblem;
  std::vector<Obstacle> obstacles;
  const auto fix = [&, &time = frame.time, &within = frame.addresses](const Obstacle& taken) {
    if (!taken.meets(time) || taken.high <= within.low || taken.low >= within.high) return;
    obstacles.push_back({{std::max(taken.first, time.first), std::min(taken.end, time.end)},
                         std::max(taken.low, within.low) - within.low,
                         std::min(taken.high, within.high) - within.low});
  };
  std::ranges::for_each(instance.obstacles, fix);
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const FreeJob& buffer = instance.jobs[job];
    const Bytes offset = offsets[job];
    if (offset == kNoOffset ||
        (frame.time.holds(buffer) && offset >= lowest_free && offset + buffer.size <= ceiling)) {
      subproblem.jobs.push_back(job);
      subproblem.offsets.push_back(offset == kNoOffset ? kNoOffset : offset - floor);
    } else {
      instance.for_each_piece(job, offset, fix);
    }
  }
  subproblem.instance = select_jobs(instance, subproblem.jobs);
  std::ranges::stable_sort(obstacles, {}, &Obstacle::low);
  subproblem.instance.obstacles = std::move(obstacles);
  subproblem.instance.base += static_cast<std::uint64_t>(floor);
  recut_sections(subproblem.instance);
  return subproblem;
}

}  // namespace idealloc
