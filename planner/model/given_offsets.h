// The offsets that come with a problem: its pins, and a warm start.
#pragma once

#include "core/packed_problem.h"

namespace idealloc {

// Throws Error if two pins collide. The problem is well formed.
void check_pins(const PackedProblem& problem);
// Throws Error unless the offsets are a valid plan.
void check_warm_start(const PackedProblem& problem, const PackedColumn& offsets);

Bytes highest_pin_of(const PackedProblem& problem);
Bytes makespan_of(const JobList& jobs, const PackedColumn& offsets);

}  // namespace idealloc
