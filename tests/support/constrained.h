// Random problems with gaps and links, and what is true of them byte by byte.
#pragma once

#include <optional>
#include <set>

#include "support/oracles.h"

namespace idealloc::test {

// Its links and pins may contradict each other, but there is no cycle and no view sticks out.
PackedProblem random_constrained(Random& random, const Scale& scale);

// The pairs of jobs that use one byte at one time, and may not. A job with kNoOffset is left out.
std::set<std::pair<JobIndex, JobIndex>> collisions_of(const PackedProblem& problem,
                                                      const std::vector<Bytes>& offsets);
bool is_valid_plan(const PackedProblem& problem, const std::vector<Bytes>& offsets);

// Tries every offset for every job. Nothing if no plan is within the limit.
std::optional<Bytes> optimum_of(const PackedProblem& problem, Bytes limit);

}  // namespace idealloc::test
