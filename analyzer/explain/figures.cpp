#include "analyzer/explain/figures.h"

#include <set>

#include "core/constraints/load.h"

namespace idealloc {
namespace {

// Two jobs with gaps can meet in several pieces, but are one pair. This counts the meetings beyond
// each pair's first. It looks at each job that is live with one that has gaps.
std::uint64_t count_repeats(const JobList& jobs, const Pieces& pieces,
                            const std::function<bool(JobIndex, JobIndex)>& meet) {
  const Order& begin = pieces.first_of;
  if (std::ranges::adjacent_find(pieces.owners) == pieces.owners.end()) return 0;
  const auto repeats = [&](JobIndex a, JobIndex b) {
    std::uint64_t meetings = 0;
    for (JobIndex x = begin[a], y = begin[b]; x < begin[a + 1] && y < begin[b + 1];) {
      meetings += conflict(pieces.jobs[x], pieces.jobs[y]) && meet(x, y) ? 1 : 0;
      ++(pieces.jobs[x].upper < pieces.jobs[y].upper ? x : y);
    }
    return meetings > 0 ? meetings - 1 : 0;
  };
  std::uint64_t total = 0;
  std::set<JobIndex> whole;
  std::set<JobIndex> cut;
  const auto is_cut = [&](JobIndex job) { return begin[job + 1] - begin[job] > 1; };
  sweep(
      jobs,
      [&](JobIndex job, const Job&) {
        for (const JobIndex other : cut) total += repeats(job, other);
        if (is_cut(job)) {
          for (const JobIndex other : whole) total += repeats(job, other);
        }
        (is_cut(job) ? cut : whole).insert(job);
        return job;
      },
      [&](JobIndex job, Time) { (is_cut(job) ? cut : whole).erase(job); });
  return total;
}

}  // namespace

Findings measure(const Layout& layout) {
  const PackedProblem& problem = layout.problem;
  Findings findings = examine(layout);
  if (problem.is_solid()) return findings;
  const Families families(problem);
  if (!problem.links.empty()) findings.peak = find_peak(load_over_time(problem, families));
  const Pieces pieces = pieces_of(layout);
  findings.conflicts -=
      count_repeats(problem.jobs, pieces, [](JobIndex, JobIndex) { return true; });
  if (findings.collisions.count == 0) return findings;
  const Permits permits(problem.links);
  findings.collisions.count -= count_repeats(problem.jobs, pieces, [&](JobIndex x, JobIndex y) {
    const Bytes rise = pieces.offsets[x] - pieces.offsets[y];
    const JobIndex a = pieces.owners[x];
    const JobIndex b = pieces.owners[y];
    return pieces.offsets[x] != kNoOffset && pieces.offsets[y] != kNoOffset &&
           -pieces.jobs[x].size < rise && rise < pieces.jobs[y].size &&
           families.root_of(a) != families.root_of(b) &&
           !permits.allow(a, b, layout.offsets[a] - layout.offsets[b]);
  });
  return findings;
}

Findings measure_table(const Table& table, std::optional<Bytes> capacity) try {
  return measure({table.problem, table.offsets, capacity, 0});
} catch (const Error& error) {
  throw Error(table.name + ": " + error.what());
}

}  // namespace idealloc
