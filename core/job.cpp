#include "core/job.h"

#include <vector>

namespace idealloc {

using std::to_string;

std::string describe_fault(const Job& job) {
  if (job.size <= 0) return "has size " + to_string(job.size) + ". A size must be at least 1";
  if (job.alignment <= 0) {
    return "has alignment " + to_string(job.alignment) + ". Use 1 for no alignment";
  }
  const std::string ends = "ends at " + to_string(job.upper);
  if (job.lower == job.upper) return ends + ", the time it starts";
  return ends + ", before it starts at " + to_string(job.lower);
}

void check_problem(const Problem& problem) {
  const std::vector<Job>& jobs = problem.jobs;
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
