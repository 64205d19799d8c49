// With gaps, jobs can conflict pair by pair and yet never all be live. They must still be stacked,
// so the heaviest such clique is a bound, and often far above max load.
#pragma once

#include "planner/instance/meter.h"
#include "planner/shapes/pairs.h"

namespace idealloc {

// The heaviest clique that it finds, if that is above `known`; else that.
Bytes clique_bound(const Pairs& pairs, Bytes known, Meter& meter);

}  // namespace idealloc
