// Jobs with gaps, for algorithms that know only solid ones.
#pragma once

#include "core/packed_problem.h"

namespace idealloc {

// A free job is planned as solid. A pinned one is cut into its pieces, since pins may interlock.
PackedProblem as_solid(const PackedProblem& problem);
// From a plan of as_solid(problem).
PackedColumn from_solid(const PackedProblem& problem, const PackedColumn& solid_offsets);

// With the gaps left empty.
Bytes max_load_with_gaps(const PackedProblem& problem);
// A job needs room for its whole size, whatever part of it is in use.
Bytes largest_size(const JobList& jobs);

}  // namespace idealloc
