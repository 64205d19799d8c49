#include "planner/indexes/contour.h"

#include "planner/indexes/obstacle_index.h"

namespace idealloc {

Contour::Contour(Section sections)
    : steps_(sections + 1), marks_(sections / 64 + 1), words_(sections / 4096 + 1) {
  clear();
}

void Contour::clear() {
  std::ranges::fill(marks_, 0);
  std::ranges::fill(words_, 0);
  start_step(0, {0, static_cast<Section>(steps_.size() - 1)});
}

Placement settle(const Instance& instance, Offsets offsets) {
  Contour contour(instance.sections);
  const ObstacleIndex obstacles(instance);
  for (const JobIndex job : order_by(offsets.size(), [&](JobIndex at) { return offsets[at]; })) {
    contour.stack(instance.jobs[job], [&](Bytes floor) {
      offsets[job] = obstacles.next_fit(job, floor);
      return saturating_add(offsets[job], instance.jobs[job].size);
    });
  }
  return placement_of(instance, std::move(offsets));
}

}  // namespace idealloc
