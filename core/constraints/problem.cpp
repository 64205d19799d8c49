#include "core/constraints/problem.h"

#include "core/constraints/families.h"
#include "idealloc/constraints.h"

namespace idealloc {
namespace {

using std::to_string;

void check_gaps(const JobList& jobs, JobIndex job, std::span<const Window> gaps) {
  const std::string start = "job " + to_string(job) + " has a gap";
  if (job >= jobs.size()) throw Error(start + ", but there is no such job");
  Time free_from = jobs[job].lower;
  for (const Window& gap : gaps) {
    if (const char* fault = find_gap_fault(jobs[job], gap, free_from))
      throw Error(start + " " + to_string(gap.lower) + "-" + to_string(gap.upper) + " " + fault);
    free_from = gap.upper;
  }
}

}  // namespace

PackedProblem pack(const Problem& problem, const Constraints& constraints) {
  PackedProblem packed = pack(problem);
  packed.gaps = constraints.lists().gaps;
  packed.links = constraints.lists().links;
  for (auto& [job, gaps] : packed.gaps) std::ranges::sort(gaps, {}, &Window::lower);
  return packed;
}

std::vector<Window> used_windows(const PackedProblem& problem, JobIndex job) {
  const auto found = problem.gaps.find(job);
  if (found == problem.gaps.end()) return used_windows(problem.jobs[job], {});
  return used_windows(problem.jobs[job], found->second);
}

void check_problem(const PackedProblem& problem) {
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
  for (const auto& [job, gaps] : problem.gaps) check_gaps(jobs, job, gaps);
  if (!problem.links.empty()) Families(problem).all_pins();
}

Constraints::Constraints() : lists_(std::make_unique<Lists>()) {}
Constraints::Constraints(const Constraints& other)
    : lists_(std::make_unique<Lists>(other.lists())) {}
Constraints::~Constraints() = default;

Constraints& Constraints::operator=(const Constraints& other) {
  if (this != &other) *lists_ = other.lists();
  return *this;
}

void Constraints::add_gap(JobIndex job, Time lower, Time upper, Bytes low, Bytes high) {
  lists_->gaps[job].push_back({lower, upper, low, high});
}

void Constraints::add_alias(JobIndex job, JobIndex host, Bytes offset) {
  lists_->links.push_back({Link::Kind::Alias, job, host, offset});
}

void Constraints::add_in_place(JobIndex job, JobIndex other) {
  lists_->links.push_back({Link::Kind::InPlace, job, other});
}

void Constraints::add_overlap(JobIndex job, JobIndex other, Bytes distance) {
  lists_->links.push_back({Link::Kind::Overlap, job, other, distance});
}

}  // namespace idealloc
