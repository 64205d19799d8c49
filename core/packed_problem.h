// A problem as all of the toolchain holds it.
#pragma once

#include "core/gaps.h"
#include "core/job_list.h"
#include "core/links.h"
#include "idealloc/constraints.h"

namespace idealloc {

struct PackedProblem {
  JobList jobs = {};
  std::vector<Pin> pins = {};
  Bytes start_address = 0;
  GapMap gaps = {};
  std::vector<Link> links = {};

  // Whether each job is a rectangle of its own.
  bool is_solid() const { return gaps.empty() && links.empty() && !jobs.has_empty_job(); }
};

struct Constraints::Lists {
  GapMap gaps;  // In any order.
  std::vector<Link> links;
};

inline PackedProblem pack(const Problem& problem) {
  return {JobList(problem.jobs), problem.pins, problem.start_address};
}

PackedProblem pack(const Problem& problem, const Constraints& constraints);

std::vector<Window> used_windows(const PackedProblem& problem, JobIndex job);

// Throws Error for a malformed job, pin, gap, link or start address. It does not look for
// collisions.
void check_problem(const PackedProblem& problem);

}  // namespace idealloc
