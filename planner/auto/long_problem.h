// "auto" for long problems: it plans slots, and never holds all jobs as an instance.
#pragma once

#include "planner/instance/plan_context.h"
#include "planner/slots/timeline.h"

namespace idealloc {

// Whether the problem is long enough for this, repeats itself, and its numbers are far from
// overflowing.
bool suits_slots(const PackedProblem& problem);

// No one rule for making slots is best, so several are tried, and the best gets most of the work.
// Returns each job's offset; or nothing if it finds no plan below `to_beat`.
std::optional<PackedColumn> plan_by_slots(const Timeline& timeline, Bytes to_beat,
                                          PlanLimits& limits);

}  // namespace idealloc
