#include "planner/reductions/reduction.h"

#include "planner/indexes/contour.h"

namespace idealloc {

Placement Reduction::expand(const Instance& original, const Placement& placement) const {
  Offsets offsets(original.size());
  for (JobIndex job = 0; job < original.size(); ++job) {
    offsets[job] = placement.offsets[item_of[job]] + (lift.empty() ? 0 : lift[job]);
  }
  return settle(original, std::move(offsets));
}

Reduction without_alignment(const Instance& instance) {
  return {{instance.items, {}, instance.obstacles, instance.base, instance.sections},
          identity_order(instance.size()),
          {}};
}

}  // namespace idealloc
