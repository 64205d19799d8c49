#include "planner/memories/groups.h"

#include <cassert>
#include "core/constraints/links.h"
#include "core/constraints/load.h"

namespace idealloc {
namespace {

// Of the whole problem, only these links are looked at.
PackedProblem problem_with_links(const PackedProblem& problem, const Order& jobs,
                                 const std::vector<Link>& links) {
  const auto place_of = [&](JobIndex job) -> std::optional<JobIndex> {
    const auto at = std::ranges::lower_bound(jobs, job);
    if (at == jobs.end() || *at != job) return {};
    return static_cast<JobIndex>(at - jobs.begin());
  };
  PackedProblem part{pick(problem.jobs, jobs), {}, problem.start_address};
  for (JobIndex at = 0; at < jobs.size() && !problem.gaps.empty(); ++at) {
    if (const auto gaps = problem.gaps.find(jobs[at]); gaps != problem.gaps.end())
      part.gaps[at] = gaps->second;
  }
  for (const Pin& pin : problem.pins) {
    if (const auto at = place_of(pin.job)) part.pins.push_back({*at, pin.offset});
  }
  for (const auto& [kind, job, other, bytes] : links) {
    if (const auto at = place_of(job)) part.links.push_back({kind, *at, *place_of(other), bytes});
  }
  return part;
}

}  // namespace

PackedProblem problem_of(const PackedProblem& problem, const Order& jobs) {
  assert(std::ranges::is_sorted(jobs));
  return problem_with_links(problem, jobs, problem.links);
}

Groups::Groups(const PackedProblem& problem) {
  const std::size_t count = problem.jobs.size();
  Order group_of = first_linked_jobs(count, problem.links);
  for (JobIndex job = 0; job < count; ++job) {
    const JobIndex first = group_of[job];
    const auto group = first == job ? static_cast<JobIndex>(all.size()) : group_of[first];
    if (first == job) all.emplace_back();
    group_of[job] = group;
    all[group].jobs.push_back(job);
    all[group].least_capacity = std::max(all[group].least_capacity, problem.jobs[job].size);
    for (const Window& used : used_windows(problem, job))
      times.insert(times.end(), {used.lower, used.upper});
  }
  std::ranges::sort(times);
  times.erase(std::unique(times.begin(), times.end()), times.end());
  for (const auto& [job, offset] : problem.pins) {
    Group& group = all[group_of[job]];
    group.is_pinned = true;
    group.least_capacity = std::max(group.least_capacity, offset + problem.jobs[job].size);
  }
  std::map<JobIndex, std::vector<Link>> links;
  for (const Link& link : problem.links) links[group_of[link.job]].push_back(link);

  constexpr Bytes kModestPadding = Bytes{1} << 31;
  const bool is_modest = problem.jobs.total_bytes() < kMaxBytes / 2;
  const auto section_at = [&](Time time) {
    return static_cast<Section>(std::ranges::lower_bound(times, time) - times.begin());
  };
  for (JobIndex at = 0; at < all.size(); ++at) {
    Bytes alignment = 1;
    for (const JobIndex job : all[at].jobs)
      alignment = std::max(alignment, problem.jobs[job].alignment);
    const auto demand = [&](Time lower, Time upper, Bytes bytes) {
      if (bytes == 0) return;
      const Span span{section_at(lower), section_at(upper)};
      // The sum of padded sizes must not overflow where that of the sizes does not.
      const Bytes padding =
          is_modest && alignment < kModestPadding ? (alignment - bytes % alignment) % alignment : 0;
      all[at].item.demands.push_back({span, bytes});
      all[at].padded.demands.push_back({span, bytes + padding});
      has_padding = has_padding || padding > 0;
    };
    if (all[at].jobs.size() == 1) {
      for (const Window& used : used_windows(problem, all[at].jobs[0]))
        demand(used.lower, used.upper, used.high - used.low);
      continue;
    }
    const PackedProblem linked = problem_with_links(problem, all[at].jobs, links[at]);
    for (const Job& stretch : load_over_time(linked, Families(linked)))
      demand(stretch.lower, stretch.upper, stretch.size);
  }
}

std::vector<Bytes> Groups::loads_of(const Order& groups, KnapsackItem Group::*item) const {
  std::vector<Bytes> loads(times.size() + 1);
  for (const JobIndex group : groups) {
    for (const FreeJob& demand : (all[group].*item).demands) {
      loads[demand.first] += demand.size;
      loads[demand.end] -= demand.size;
    }
  }
  std::partial_sum(loads.begin(), loads.end(), loads.begin());
  return loads;
}

Order Groups::jobs_of(const Order& groups) const {
  Order jobs;
  for (const JobIndex group : groups) std::ranges::copy(all[group].jobs, std::back_inserter(jobs));
  std::ranges::sort(jobs);
  return jobs;
}

}  // namespace idealloc
