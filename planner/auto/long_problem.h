// "auto" for long problems: it plans slots, and never holds all jobs as an instance.
#pragma once

#include "planner/instance/plan_context.h"
#include "planner/slots/timeline.h"

namespace idealloc {

// Whether the problem is long enough for this, repeats itself, and its numbers are far from
// overflowing.
bool suits_slots(const PackedProblem& problem);

// Whether its sizes and pins can be added up without checks.
bool is_far_from_overflow(const PackedProblem& problem);

// No one rule for making slots is best, so several are tried, and the best gets most of the work.
// The timeline may be of chains, which then stand for `jobs` jobs. Returns an offset for each of
// the timeline's own; or nothing if it finds no plan below `to_beat`.
std::optional<PackedColumn> plan_by_slots(const Timeline& timeline, std::size_t jobs, Bytes to_beat,
                                          PlanLimits& limits);

}  // namespace idealloc
