// A problem as all of the toolchain holds it.
#pragma once

#include "core/gaps.h"
#include "core/job_list.h"

namespace idealloc {

struct PackedProblem {
  JobList jobs = {};
  std::vector<Pin> pins = {};
  Bytes start_address = 0;
  GapMap gaps = {};
};

inline PackedProblem pack(const Problem& problem) {
  return {JobList(problem.jobs), problem.pins, problem.start_address};
}

// Throws Error for a malformed job, pin or start address. It does not look for collisions.
void check_problem(const PackedProblem& problem);

}  // namespace idealloc
