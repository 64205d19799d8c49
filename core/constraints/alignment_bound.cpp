#include "core/constraints/alignment_bound.h"

#include <numeric>
#include <set>

#include "core/jobs/sweep.h"

namespace idealloc {
namespace {

using Wide = __int128_t;

constexpr std::size_t kMostJobsSwept = 500'000;
constexpr std::size_t kMostAlignments = 3;
constexpr std::size_t kMostInstants = 12;
constexpr std::size_t kMostGrouped = 8;  // The work is 3 to this power.

Bytes tail_of(Bytes size, Bytes cell) { return (cell - size % cell) % cell; }

// The least height, beyond the aligned jobs' whole cells, at which jobs of these sizes have room.
// Each size is below `cell`. `lead` is the room before the first cell.
Wide least_growth(std::span<const Bytes> sizes, std::span<const Bytes> tails, Bytes lead,
                  Bytes cell) {
  const std::size_t groups = std::size_t{1} << sizes.size();
  std::vector<Wide> sums(groups);
  for (std::size_t group = 1; group < groups; ++group)
    sums[group] = sums[group & (group - 1)] + sizes[std::countr_zero(group)];
  const auto growth_in = [&](Bytes room) {
    std::vector<Wide> growth;
    for (const Wide sum : sums) growth.push_back((sum - room + cell - 1) / cell * cell);
    return growth;
  };
  // For each group that is placed so far: with none on top, and with one of the tails as the top.
  std::vector<Wide> below = growth_in(lead);
  std::vector<Wide> topped(groups, Wide{1} << 100);
  for (const Bytes tail : tails) {
    const std::vector<Wide> growth = growth_in(tail);
    for (std::size_t placed = groups; placed-- > 0;) {
      topped[placed] = std::min(topped[placed], below[placed] - tail);
      for (std::size_t group = placed; group != 0; group = (group - 1) & placed) {
        topped[placed] = std::min({topped[placed], topped[placed ^ group] + growth[group],
                                   below[placed ^ group] + sums[group] - tail});
        below[placed] = std::min(below[placed], below[placed ^ group] + growth[group]);
      }
    }
  }
  return lead + topped.back();
}

// For jobs that are live together.
Bytes bound_of(const std::vector<Job>& live, Bytes cell, Bytes start_address) {
  std::vector<Bytes> tails;
  std::vector<Bytes> rests;  // A whole cell of another job costs the same wherever that lies.
  Wide load = 0;
  Wide cells = 0;
  for (const Job& job : live) {
    const bool is_aligned = job.alignment % cell == 0;
    if (is_aligned) tails.push_back(tail_of(job.size, cell));
    if (!is_aligned) rests.push_back(job.size % cell);
    load += job.size;
    cells += is_aligned ? Wide{job.size} + tails.back() : job.size - rests.back();
  }
  if (tails.empty()) return 0;
  std::ranges::sort(tails, std::greater{});
  std::ranges::sort(rests, std::greater{});
  // Each other job fills at most one tail, and the top one is no waste.
  const Wide by_count = std::accumulate(
      tails.begin() + std::min(std::ssize(tails), std::ssize(rests) + 1), tails.end(), load);
  // A longer tail is the better place for any group.
  rests.resize(std::min(rests.size(), kMostGrouped));
  tails.resize(std::min(tails.size(), rests.size() + 1));
  const Wide by_groups = cells + least_growth(rests, tails, tail_of(start_address, cell), cell);
  const Wide bound = std::min<Wide>(std::max(by_count, by_groups), kMaxBytes);
  return bound > load ? static_cast<Bytes>(bound) : 0;
}

// Those whose tails add up to the most.
template <typename Jobs>
std::vector<Bytes> costliest_cells(const Jobs& jobs, Bytes start_address) {
  std::map<Bytes, Wide> tails;
  for (const Job& job : jobs) {
    if (job.alignment == 1) continue;
    const Wide added =
        Wide{tail_of(job.size, job.alignment)} + tail_of(start_address, job.alignment);
    if (added > 0) tails[job.alignment] += added;
  }
  std::vector<Bytes> cells;
  for (const auto& entry : tails) cells.push_back(entry.first);
  std::ranges::stable_sort(cells, std::greater{}, [&](Bytes cell) { return tails[cell]; });
  cells.resize(std::min(cells.size(), kMostAlignments));
  return cells;
}

// Where the load with the tails is highest, from the highest down; no bound there is above that.
std::set<std::pair<Wide, Time>, std::greater<>> fullest_instants(const PackedProblem& problem,
                                                                 Bytes cell) {
  std::set<std::pair<Wide, Time>, std::greater<>> fullest;
  Wide load = tail_of(problem.start_address, cell);
  std::optional<Time> last_birth;
  sweep(
      problem.jobs,
      [&](JobIndex, const Job& job) {
        const Wide size =
            Wide{job.size} + (job.alignment % cell == 0 ? tail_of(job.size, cell) : 0);
        load += size;
        last_birth = job.lower;
        return size;
      },
      [&](Wide size, Time) {
        if (last_birth && (fullest.size() < kMostInstants || load > fullest.rbegin()->first))
          fullest.emplace(load, *last_birth);
        if (fullest.size() > kMostInstants) fullest.erase(std::prev(fullest.end()));
        last_birth.reset();
        load -= size;
      });
  return fullest;
}

std::vector<Job> jobs_live_at(const JobList& jobs, Time time) {
  std::vector<Job> live;
  jobs.for_each_live(time, 0, jobs.size(), [&](JobIndex, const Job& job) {
    if (job.size > 0) live.push_back(job);
  });
  return live;
}

}  // namespace

AlignmentBound alignment_bound(const PackedProblem& problem, std::optional<Time> peak) {
  AlignmentBound best;
  if (!problem.gaps.empty() || !problem.links.empty()) return best;
  const auto consider = [&](const std::vector<Job>& live, Bytes cell, Time time) {
    const Bytes bound = bound_of(live, cell, problem.start_address);
    if (bound > best.makespan) best = {bound, cell, time};
  };
  if (problem.jobs.size() > kMostJobsSwept) {
    if (!peak) return best;
    const std::vector<Job> live = jobs_live_at(problem.jobs, *peak);
    for (const Bytes cell : costliest_cells(live, problem.start_address))
      consider(live, cell, *peak);
    return best;
  }
  for (const Bytes cell : costliest_cells(problem.jobs, problem.start_address)) {
    for (const auto& [most, time] : fullest_instants(problem, cell)) {
      if (most > best.makespan) consider(jobs_live_at(problem.jobs, time), cell, time);
    }
  }
  return best;
}

}  // namespace idealloc
