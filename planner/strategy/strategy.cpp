#include "planner/strategy/strategy.h"

#include <cassert>
#include "planner/instance/approximate.h"

namespace idealloc {

Bytes Incumbent::aim(double share) const {
  assert(goal < best.makespan && step > 0);
  const Bytes steps = scaled(best.makespan - goal, share) / step;
  return std::max(goal, best.makespan - std::max<Bytes>(steps, 1) * step);
}

}  // namespace idealloc
