// The load of jobs that have gaps or share bytes: what is in use at each time in any plan.
#pragma once

#include "core/constraints/families.h"

namespace idealloc {

enum class Sharing { AliasesOnly, AllAllowed };

// One job for each stretch of time, in order, whose size is the load then. A family's bytes count
// once. With AllAllowed, so do as many as each permit could save, whether or not a plan can use all
// of them together. Throws Error if the load overflows.
JobList load_over_time(const PackedProblem& problem, const Families& families,
                       Sharing sharing = Sharing::AllAllowed);

// The highest of those.
Bytes max_load_of(const PackedProblem& problem);

}  // namespace idealloc
