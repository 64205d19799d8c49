#include "core/constraints/links.h"

#include <algorithm>

namespace idealloc {
namespace {

std::pair<JobIndex, JobIndex> ends_of(const Link& link) { return {link.job, link.other}; }

}  // namespace

Permits::Permits(std::span<const Link> links) : links_(links.begin(), links.end()) {
  std::erase_if(links_, [](const Link& link) { return link.kind == Link::Kind::Alias; });
  std::ranges::stable_sort(links_, {}, ends_of);
}

std::span<const Link> Permits::between(JobIndex job, JobIndex other) const {
  const std::pair ends(job, other);
  return {std::ranges::lower_bound(links_, ends, {}, ends_of),
          std::ranges::upper_bound(links_, ends, {}, ends_of)};
}

bool Permits::allow(JobIndex a, JobIndex b, Bytes rise) const {
  return std::ranges::any_of(between(a, b),
                             [&](const Link& link) { return holds_at(link, rise); }) ||
         std::ranges::any_of(between(b, a),
                             [&](const Link& link) { return holds_at(link, -rise); });
}

// A union-find in which each job points at an earlier one.
Order first_linked_jobs(std::size_t count, std::span<const Link> links) {
  Order first = identity_order(count);
  const auto find = [&](JobIndex job) {
    for (; first[job] != job; job = first[job]) first[job] = first[first[job]];
    return job;
  };
  for (const Link& link : links) {
    const auto [earlier, later] = std::minmax({find(link.job), find(link.other)});
    first[later] = earlier;
  }
  for (JobIndex& job : first) job = first[job];
  return first;
}

}  // namespace idealloc
