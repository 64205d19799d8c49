#include "analyzer/checks/collisions.h"

#include <array>
#include <set>

#include "analyzer/checks/overlaps.h"

namespace idealloc {
namespace {

// Solid rectangles: the jobs themselves or, with gaps or missing offsets, the placed jobs' pieces.
struct Rectangles {
  const JobList& jobs;
  const PackedColumn& offsets;
  std::span<const JobIndex> owners;                          // Empty if each is its own.
  std::function<bool(JobIndex, JobIndex)> may_overlap = {};  // Of two owners.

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

std::optional<Collision> collide(const Rectangles& all, JobIndex a, JobIndex b) {
  const auto both = intersect(all, a, b);
  if (both && all.may_overlap && all.may_overlap(both->first, both->second)) return {};
  return both;
}

std::vector<Collision> name_collisions(const Rectangles& all, const Overlaps& overlaps) {
  Order late_comers = identity_order(all.jobs.size());
  std::erase_if(late_comers, [&](JobIndex at) { return overlaps.earlier[at] == 0; });
  sort_by(late_comers, [&](JobIndex at) { return all.jobs[at].lower; });
  late_comers.resize(std::min(late_comers.size(), 4 * kOffendersNamed));
  std::vector<Collision> named;
  std::set<std::pair<JobIndex, JobIndex>> seen;
  for (const JobIndex late : late_comers) {
    for (JobIndex other = 0; other < all.jobs.size() && named.size() < kOffendersNamed; ++other) {
      const auto both = collide(all, other, late);
      if (both && seen.insert(std::minmax(both->first, both->second)).second)
        named.push_back(*both);
    }
  }
  return named;
}

void record(const Layout& layout, const Rectangles& all, const Overlaps& overlaps,
            Findings& findings) {
  if (overlaps.pairs == 0) return;
  findings.collisions = {overlaps.pairs, name_collisions(all, overlaps)};
  findings.collides.resize(layout.problem.jobs.size());
  for (JobIndex at = 0; at < all.jobs.size(); ++at) {
    if (overlaps.all[at] > 0) findings.collides[all.owner(at)] = true;
  }
}

// Where each job's pieces begin, and where the last one's end.
Order first_pieces(const Pieces& pieces, std::size_t jobs) {
  Order begin(jobs + 1);
  for (const JobIndex owner : pieces.owner) ++begin[owner + 1];
  std::partial_sum(begin.begin(), begin.end(), begin.begin());
  return begin;
}

// Takes back the overlaps among these rectangles, which are in ascending order.
void excuse(const Rectangles& all, const Order& chosen, Overlaps& overlaps) {
  const Overlaps own = find_overlaps(pick(all.jobs, chosen), pick(all.offsets, chosen));
  overlaps.pairs -= own.pairs;
  for (std::size_t at = 0; at < own.all.size(); ++at) {
    overlaps.earlier[chosen[at]] -= own.earlier[at];
    overlaps.all[chosen[at]] -= own.all[at];
  }
}

void excuse_intended(const Rectangles& all, const Order& begin, const Families& families,
                     const Permits& permits, Overlaps& overlaps) {
  const auto excuse_jobs = [&](std::span<const JobIndex> jobs) {
    Order chosen;
    for (const JobIndex job : jobs) {
      for (JobIndex at = begin[job]; at < begin[job + 1]; ++at) chosen.push_back(at);
    }
    excuse(all, chosen, overlaps);
  };
  for (JobIndex root = 0; root + 1 < begin.size(); ++root) {
    if (families.members_of(root).size() > 1) excuse_jobs(families.members_of(root));
  }
  for (const Link& link : permits.all()) {
    if (&link == permits.between(link.job, link.other).data() &&
        families.root_of(link.job) != families.root_of(link.other) &&
        all.may_overlap(link.job, link.other))
      excuse_jobs(std::array{std::min(link.job, link.other), std::max(link.job, link.other)});
  }
}

}  // namespace

std::uint64_t count_repeats(const JobList& jobs, const Pieces& pieces,
                            const std::function<bool(JobIndex, JobIndex)>& meet) {
  const Order begin = first_pieces(pieces, jobs.size());
  if (std::ranges::adjacent_find(pieces.owner) == pieces.owner.end()) return 0;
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

void record_collisions(const Layout& layout, Findings& findings) {
  record(layout, {layout.problem.jobs, layout.offsets, {}},
         find_overlaps(layout.problem.jobs, layout.offsets), findings);
}

void record_collisions(const Layout& layout, const Pieces& pieces, const Families* families,
                       Findings& findings) {
  const JobList& jobs = layout.problem.jobs;
  Pieces placed;
  PackedColumn offsets;
  for (std::size_t at = 0; at < pieces.jobs.size(); ++at) {
    const Bytes offset = layout.offsets[pieces.owner[at]];
    if (offset == kNoOffset) continue;
    placed.jobs.push_back(pieces.jobs[at]);
    placed.owner.push_back(pieces.owner[at]);
    offsets.push_back(offset + pieces.lift[at]);
  }
  Rectangles all{placed.jobs, offsets, placed.owner};
  Overlaps overlaps = find_overlaps(all.jobs, all.offsets);
  const Permits permits(layout.problem.links);
  if (families != nullptr && overlaps.pairs > 0) {
    all.may_overlap = [&](JobIndex a, JobIndex b) {
      return families->root_of(a) == families->root_of(b) ||
             permits.allow(a, b, layout.offsets[a] - layout.offsets[b]);
    };
    excuse_intended(all, first_pieces(placed, jobs.size()), *families, permits, overlaps);
  }
  record(layout, all, overlaps, findings);
  if (overlaps.pairs == 0) return;
  findings.collisions.count -= count_repeats(
      jobs, placed, [&](JobIndex a, JobIndex b) { return collide(all, a, b).has_value(); });
}

}  // namespace idealloc
