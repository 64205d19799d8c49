// A whole problem with its constraints.
#pragma once

#include "core/constraints/gaps.h"
#include "core/constraints/links.h"
#include "idealloc/constraints.h"

namespace idealloc {

struct Constraints::Lists {
  GapMap gaps;  // In any order.
  std::vector<Link> links;
};

PackedProblem pack(const Problem& problem, const Constraints& constraints);

std::vector<Window> used_windows(const PackedProblem& problem, JobIndex job);

// Throws Error for a malformed job, pin, gap, link or start address. It does not look for
// collisions.
void check_problem(const PackedProblem& problem);

}  // namespace idealloc
