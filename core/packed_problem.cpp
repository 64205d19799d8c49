#include "core/packed_problem.h"

namespace idealloc {

void check_problem(const PackedProblem& problem) {
  using std::to_string;
  const JobList& jobs = problem.jobs;
  if (jobs.size() > kMaxJobs) throw Error("more than " + to_string(kMaxJobs) + " jobs");
  if (problem.start_address < 0) throw Error("the start address is negative");
  for (std::size_t job = 0; job < jobs.size(); ++job) {
    if (!is_well_formed(jobs[job])) {
      throw Error("job " + to_string(job) + " " + describe_fault(jobs[job]));
    }
  }
  std::vector<bool> pinned(jobs.size());
  for (const Pin& pin : problem.pins) {
    const auto refuse = [&](const char* cause) {
      throw Error("job " + to_string(pin.job) + " is pinned at " + to_string(pin.offset) + cause);
    };
    if (pin.job >= jobs.size()) refuse(", but there is no such job");
    if (pinned[pin.job]) refuse(", and pinned once before");
    if (pin.offset < 0) refuse(", which is negative");
    if (pin.offset > kMaxBytes - jobs[pin.job].size) refuse(", so its end overflows 63 bits");
    if (!is_aligned(problem.start_address, pin.offset, jobs[pin.job].alignment)) {
      refuse(", against its alignment");
    }
    pinned[pin.job] = true;
  }
}

}  // namespace idealloc
