#include "analyzer/checks/findings.h"

#include <set>

#include "analyzer/checks/live_ranges.h"
#include "analyzer/checks/overlaps.h"
#include "core/job.h"

namespace idealloc {
namespace {

// Solid rectangles: the jobs themselves or, with gaps or missing offsets, the placed jobs' pieces.
struct Rectangles {
  const JobList& jobs;
  const PackedColumn& offsets;
  std::span<const JobIndex> owners;  // Empty if each is its own.

  JobIndex owner(JobIndex at) const { return owners.empty() ? at : owners[at]; }
};

std::optional<Collision> intersect(const Rectangles& all, JobIndex a, JobIndex b) {
  const Collision both{
      all.owner(a),
      all.owner(b),
      std::max(all.jobs[a].lower, all.jobs[b].lower),
      std::min(all.jobs[a].upper, all.jobs[b].upper),
      std::max(all.offsets[a], all.offsets[b]),
      std::min(all.offsets[a] + all.jobs[a].size, all.offsets[b] + all.jobs[b].size)};
  if (a == b || both.lower >= both.upper || both.low >= both.high) return {};
  return both;
}

std::vector<Collision> name_collisions(const Rectangles& all,
                                       const std::vector<JobIndex>& late_comers) {
  std::vector<Collision> named;
  std::set<std::pair<JobIndex, JobIndex>> seen;
  for (std::size_t at = 0; at < std::min(late_comers.size(), 4 * kOffendersNamed); ++at) {
    for (JobIndex other = 0; other < all.jobs.size() && named.size() < kOffendersNamed; ++other) {
      const auto both = intersect(all, other, late_comers[at]);
      if (both && seen.insert(std::minmax(both->first, both->second)).second)
        named.push_back(*both);
    }
  }
  return named;
}

// Two jobs with gaps can meet in several pieces, but are one pair. This counts the meetings beyond
// each pair's first. It looks at each job that is live with one that has gaps.
template <typename Meet>
std::uint64_t count_repeats(const Layout& layout, const Pieces& pieces, Meet meet) {
  std::vector<JobIndex> begin(layout.problem.jobs.size() + 1);
  for (const JobIndex owner : pieces.owner) ++begin[owner + 1];
  std::partial_sum(begin.begin(), begin.end(), begin.begin());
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
      layout.problem.jobs,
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

void record_collisions(const Layout& layout, const Rectangles& all, Findings& findings) {
  const Overlaps overlaps = find_overlaps(all.jobs, all.offsets);
  if (overlaps.pairs == 0) return;
  findings.collisions = {overlaps.pairs, name_collisions(all, overlaps.late_comers)};
  findings.collides.resize(layout.problem.jobs.size());
  for (JobIndex at = 0; at < all.jobs.size(); ++at) {
    if (overlaps.involved[at]) findings.collides[all.owner(at)] = true;
  }
}

// For jobs of which some have gaps, or no offset.
void record_collisions_of_pieces(const Layout& layout, const Pieces& every, Findings& findings) {
  Pieces placed;
  PackedColumn offsets;
  for (std::size_t at = 0; at < every.jobs.size(); ++at) {
    const Bytes offset = layout.offsets[every.owner[at]];
    if (offset == kNoOffset) continue;
    placed.jobs.push_back(every.jobs[at]);
    placed.owner.push_back(every.owner[at]);
    offsets.push_back(offset + every.lift[at]);
  }
  const Rectangles all{placed.jobs, offsets, placed.owner};
  record_collisions(layout, all, findings);
  if (findings.collisions.count == 0) return;
  findings.collisions.count -= count_repeats(
      layout, placed, [&](JobIndex a, JobIndex b) { return intersect(all, a, b).has_value(); });
}

// What each job's offset shows by itself.
void check_offsets(const Layout& layout, Findings& findings) {
  const Bytes capacity = layout.capacity.value_or(kMaxBytes);
  for (JobIndex index = 0; index < layout.offsets.size(); ++index) {
    const Job job = layout.problem.jobs[index];
    const Bytes offset = layout.offsets[index];
    if (offset == kNoOffset) {
      findings.unplaced.add(index);
      continue;
    }
    findings.makespan = std::max(findings.makespan, offset + job.size);
    if (!is_aligned(layout.problem.start_address, offset, job.alignment))
      findings.misaligned.add(index);
    if (offset + job.size > capacity) findings.over_capacity.add(index);
  }
}

// Finds the peak and the conflicts of solid rectangles, and returns whether any two may collide.
// It does not look once much of the problem is live, since sorting it all is then quicker.
template <typename OffsetOf>
bool sweep_rectangles(const JobList& jobs, OffsetOf offset_of, Findings& findings) {
  struct Live {
    Bytes size;
    std::optional<LiveRanges::Number> range;
  };
  Bytes load = 0;
  std::uint64_t live = 0;
  LiveRanges taken;
  const std::uint64_t most_live = 100'000 + jobs.size() / 8;
  bool may_collide = false;
  sweep(
      jobs,
      [&](JobIndex index, const Job& job) {
        load = add_load(load, job);
        if (load > findings.peak.load) findings.peak = {load, job.lower};
        findings.conflicts += live++;
        const Bytes offset = offset_of(index);
        if (offset == kNoOffset || may_collide) return Live{job.size, {}};
        const LiveRanges::Number range = taken.add(offset, offset + job.size);
        may_collide = range == LiveRanges::kCollision || live > most_live;
        return Live{job.size, range};
      },
      [&](const Live& job, Time) {
        load -= job.size;
        --live;
        if (job.range && !may_collide) taken.remove(*job.range);
      });
  return may_collide;
}

}  // namespace

Findings examine(const Layout& layout) {
  const PackedProblem& problem = layout.problem;
  Findings findings;
  check_offsets(layout, findings);
  const auto offset_of = [&](JobIndex job) {
    return layout.offsets.empty() ? kNoOffset : layout.offsets[job];
  };
  if (problem.gaps.empty()) {
    if (!sweep_rectangles(problem.jobs, offset_of, findings)) return findings;
    if (findings.unplaced.count == 0) {
      record_collisions(layout, {problem.jobs, layout.offsets, {}}, findings);
    } else {
      record_collisions_of_pieces(layout, cut_into_pieces(problem.jobs, {}), findings);
    }
    return findings;
  }
  const Pieces pieces = cut_into_pieces(problem.jobs, problem.gaps);
  const auto offset_of_piece = [&](JobIndex piece) {
    const Bytes offset = offset_of(pieces.owner[piece]);
    return offset == kNoOffset ? kNoOffset : offset + pieces.lift[piece];
  };
  if (sweep_rectangles(pieces.jobs, offset_of_piece, findings))
    record_collisions_of_pieces(layout, pieces, findings);
  findings.conflicts -= count_repeats(layout, pieces, [](JobIndex, JobIndex) { return true; });
  return findings;
}

}  // namespace idealloc
