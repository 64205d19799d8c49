#pragma once

#include <cassert>
#include "core/jobs/job.h"

namespace idealloc {

// The size, rounded up to a multiple of the unit. Sweeps call it for each job, so it spares the
// division where it can.
[[gnu::always_inline]] inline Bytes padded_to(Bytes unit, Bytes size) {
  assert(unit > 0);
  return (unit & (unit - 1)) == 0 ? (size + (unit - 1)) & -unit
                                  : size + (unit - size % unit) % unit;
}

}  // namespace idealloc
