#include "support/constrained.h"

#include <algorithm>
#include <array>

#include "core/jobs/order.h"

namespace idealloc::test {
namespace {

using Kind = Link::Kind;

Window used_at(const PackedProblem& problem, JobIndex job, Time time) {
  const Job own = problem.jobs[job];
  if (time < own.lower || time >= own.upper) return {};
  if (problem.gaps.contains(job)) {
    for (const Window& gap : problem.gaps.at(job)) {
      if (gap.lower <= time && time < gap.upper) return gap;
    }
  }
  return {0, 0, 0, own.size};
}

JobIndex root_of(const PackedProblem& problem, JobIndex job) {
  for (const Link& link : problem.links) {
    if (link.kind == Kind::Alias && link.job == job) return root_of(problem, link.other);
  }
  return job;
}

bool share_a_byte(const PackedProblem& problem, const std::vector<Bytes>& offsets, JobIndex a,
                  JobIndex b) {
  const Job own = problem.jobs[a];
  for (Time time = own.lower; conflict(own, problem.jobs[b]) && time < own.upper; ++time) {
    const Window x = used_at(problem, a, time);
    const Window y = used_at(problem, b, time);
    if (std::max(offsets[a] + x.low, offsets[b] + y.low) <
        std::min(offsets[a] + x.high, offsets[b] + y.high))
      return true;
  }
  return false;
}

bool collide(const PackedProblem& problem, const std::vector<Bytes>& offsets, JobIndex a,
             JobIndex b) {
  if (offsets[a] == kNoOffset || offsets[b] == kNoOffset || !share_a_byte(problem, offsets, a, b))
    return false;
  for (const auto& [kind, job, other, bytes] : problem.links) {
    if (std::minmax(job, other) != std::minmax(a, b)) continue;
    if (kind == Kind::InPlace && offsets[job] == offsets[other]) return false;
    if (kind == Kind::Overlap && offsets[job] + bytes <= offsets[other]) return false;
  }
  return root_of(problem, a) != root_of(problem, b);
}

// Beside the jobs before it.
bool may_lie_there(const PackedProblem& problem, const std::vector<Bytes>& offsets, JobIndex job) {
  if (offsets[job] < 0 || (problem.start_address + offsets[job]) % problem.jobs[job].alignment != 0)
    return false;
  for (const Pin& pin : problem.pins) {
    if (pin.job == job && pin.offset != offsets[job]) return false;
  }
  for (const Link& link : problem.links) {
    if (link.kind == Kind::Alias && std::max(link.job, link.other) == job &&
        offsets[link.job] != offsets[link.other] + link.bytes)
      return false;
  }
  for (JobIndex other = 0; other < job; ++other) {
    if (collide(problem, offsets, job, other)) return false;
  }
  return true;
}

void try_offsets(const PackedProblem& problem, std::vector<Bytes>& offsets, JobIndex job, Bytes top,
                 Bytes& best) {
  if (job == offsets.size()) best = top;
  for (Bytes offset = 0;
       job < offsets.size() && std::max(top, offset + problem.jobs[job].size) < best; ++offset) {
    offsets[job] = offset;
    if (may_lie_there(problem, offsets, job))
      try_offsets(problem, offsets, job + 1, std::max(top, offset + problem.jobs[job].size), best);
  }
}

void add_gaps(PackedProblem& problem, JobIndex index, Random& random) {
  const Job job = problem.jobs[index];
  const double share_of_windows = random.below(3) * 0.5;
  for (Time time = job.lower; time < job.upper; ++time) {
    if (!random.chance(0.3)) continue;
    Window gap{time, time + 1 + random.below(job.upper - time), 0, 0};
    if (random.chance(share_of_windows)) {
      gap.low = random.chance(0.4) ? 0 : random.below(job.size + 1);
      gap.high = gap.low + random.below(job.size - gap.low + 1);
    }
    problem.gaps[index].push_back(gap);
    time = gap.upper - 1;
  }
}

}  // namespace

PackedProblem random_constrained(Random& random, const Scale& scale) {
  Problem plain = random_problem(random, scale);
  Order order = identity_order(plain.jobs.size());  // Each names only those before it here.
  random.shuffle(order);
  const auto share = [&] { return random.below(3) * 0.25; };
  const std::array shares{share(), share(), share(), share()};
  std::vector<Link> links;
  for (std::size_t at = 1; at < order.size(); ++at) {
    Job& job = plain.jobs[order[at]];
    const auto partner = [&] {
      JobIndex other = order[random.below(at)];
      for (std::size_t tries = at; tries > 0 && !conflict(job, plain.jobs[other]); --tries)
        other = order[random.below(at)];
      return other;
    };
    if (random.chance(0.03)) job.size = 0;
    if (random.chance(shares[0])) {
      const JobIndex host = partner();
      job.size = std::min(job.size, plain.jobs[host].size);
      if (scale.jobs > 10 || random.chance(0.5)) job.alignment = 1;
      links.push_back(
          {Kind::Alias, order[at], host, random.below(plain.jobs[host].size - job.size + 1)});
      if (scale.jobs > 10) continue;
    }
    if (random.chance(shares[1])) links.push_back({Kind::InPlace, order[at], partner()});
    if (random.chance(shares[2]))
      links.push_back({Kind::Overlap, order[at], partner(), random.below(job.size + 2)});
  }
  PackedProblem problem = pack(plain);
  problem.links = links;
  for (const JobIndex job : order) {
    if (random.chance(shares[3])) add_gaps(problem, job, random);
  }
  return problem;
}

std::set<std::pair<JobIndex, JobIndex>> collisions_of(const PackedProblem& problem,
                                                      const std::vector<Bytes>& offsets) {
  std::set<std::pair<JobIndex, JobIndex>> pairs;
  for (JobIndex b = 0; b < offsets.size(); ++b) {
    for (JobIndex a = 0; a < b; ++a) {
      if (collide(problem, offsets, a, b)) pairs.emplace(a, b);
    }
  }
  return pairs;
}

bool is_valid_plan(const PackedProblem& problem, const std::vector<Bytes>& offsets) {
  return offsets.size() == problem.jobs.size() &&
         std::ranges::all_of(identity_order(offsets.size()),
                             [&](JobIndex job) { return may_lie_there(problem, offsets, job); });
}

std::optional<Bytes> optimum_of(const PackedProblem& problem, Bytes limit) {
  std::vector<Bytes> offsets(problem.jobs.size());
  Bytes best = limit + 1;
  try_offsets(problem, offsets, 0, 0, best);
  return best <= limit ? std::optional(best) : std::nullopt;
}

}  // namespace idealloc::test
