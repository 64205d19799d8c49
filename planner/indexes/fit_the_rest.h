#pragma once

#include "planner/instance/instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

// The jobs of `placed` lie at `at`. It adds the others by first-fit, the largest by area first.
// If they are very many, time is cut into stretches: the jobs that cross a cut come first, and
// then the stretches are filled side by side.
//
// Gives no placement if that would not be lower than `cutoff`, or if it is interrupted.
Placement fit_the_rest(const Instance& instance, const Order& placed, const Offsets& at,
                       Bytes cutoff, Meter& meter);

}  // namespace idealloc
