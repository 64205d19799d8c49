// Each rule is stated here by itself. The planner's code for constraints is out of reach, so that a
// fault in it cannot pass collision.
#include "core/validator/rules.h"

#include <cassert>
#include <set>
#include <utility>

#include "core/system/parallel.h"
#include "core/validator/overlaps.h"

namespace idealloc {
namespace {

// Rule 1: each job has an offset, at which it is aligned and ends within the capacity.
void check_each_job(const Layout& layout, Findings& findings) {
  const auto start = static_cast<std::uint64_t>(layout.problem.start_address);
  const Bytes capacity = layout.capacity.value_or(kMaxBytes);
  Bytes top = 0;
  PackedColumn::View offsets;
  layout.problem.jobs.for_each(0, layout.offsets.size(), [&](JobIndex index, const Job& job) {
    if (index % PackedColumn::kBlockRows == 0) offsets = layout.offsets.view_around(index);
    const Bytes offset = offsets[index];
    if (offset < 0 || offset > kMaxBytes - job.size) {
      (offset == kNoOffset ? findings.unplaced : findings.out_of_range).add(index);
      return;
    }
    top = std::max(top, offset + job.size);
    const auto unit = static_cast<std::uint64_t>(job.alignment);
    const bool is_power_of_two = (unit & (unit - 1)) == 0;
    if (job.alignment > 1 &&
        (is_power_of_two ? (start + offset) & (unit - 1) : (start + offset) % unit) != 0)
      findings.misaligned.add(index);
    if (offset + job.size > capacity) findings.over_capacity.add(index);
  });
  findings.makespan = top;
}

// Rule 2: a pinned job is at its pin, and an alias at its place inside the other job.
void check_fixed_places(const Layout& layout, Findings& findings) {
  for (const Pin& pin : layout.problem.pins) {
    if (layout.offsets[pin.job] != pin.offset) findings.moved.add(pin);
  }
  for (const Link& link : layout.problem.links) {
    const Bytes offset = layout.offsets[link.job];
    const Bytes other = layout.offsets[link.other];
    if (link.kind == Link::Kind::Alias && offset >= 0 && other >= 0 && offset - other != link.bytes)
      findings.misplaced.add(link);
  }
}

// Rule 3: two jobs may use a byte at the same time only if aliases tie them together, directly or
// not, or if they lie as a link between the two allows.
class AllowedOverlaps {
 public:
  explicit AllowedOverlaps(const Layout& layout) {
    for (const auto& [kind, job, other, bytes] : layout.problem.links) {
      const Bytes below = layout.offsets[other] - layout.offsets[job];
      if (kind == Link::Kind::Alias) tie(job, other);
      if ((kind == Link::Kind::InPlace && below == 0) ||
          (kind == Link::Kind::Overlap && below >= bytes))
        pairs_.insert(std::minmax(job, other));
    }
  }

  bool has(JobIndex a, JobIndex b) const {
    return are_tied(a, b) || pairs_.contains(std::minmax(a, b));
  }

  // Lists of jobs that may all overlap each other. No pair is in two of them.
  std::vector<Order> groups() const {
    std::vector<Order> all = tied_;
    for (const auto& [a, b] : pairs_) {
      if (!are_tied(a, b)) all.push_back({a, b});
    }
    return all;
  }

 private:
  bool are_tied(JobIndex a, JobIndex b) const {
    return group_of_.contains(a) && group_of_.contains(b) && group_of_.at(a) == group_of_.at(b);
  }

  // Moves the smaller of their groups into the larger.
  void tie(JobIndex a, JobIndex b) {
    for (const JobIndex job : {a, b}) {
      if (group_of_.try_emplace(job, tied_.size()).second) tied_.push_back({job});
    }
    if (are_tied(a, b)) return;
    if (tied_[group_of_[a]].size() > tied_[group_of_[b]].size()) std::swap(a, b);
    for (const JobIndex job : std::exchange(tied_[group_of_[a]], {}))
      tied_[group_of_[job] = group_of_[b]].push_back(job);
  }

  std::vector<Order> tied_;
  std::map<JobIndex, std::size_t> group_of_;  // A position in the above.
  std::set<std::pair<JobIndex, JobIndex>> pairs_;
};

// The collisions are all overlaps of pieces, less those within each allowed group.
Overlaps find_collisions(const Pieces& pieces, const AllowedOverlaps& allowed) {
  Overlaps left = find_overlaps(pieces.jobs, pieces.offsets);
  for (Order& group : left.pairs > 0 ? allowed.groups() : std::vector<Order>{}) {
    std::ranges::sort(group);
    Order chosen;
    for (const JobIndex job : group) {
      for (JobIndex at = pieces.first_of[job]; at < pieces.first_of[job + 1]; ++at)
        chosen.push_back(at);
    }
    const Overlaps allowed_overlaps =
        find_overlaps(pick(pieces.jobs, chosen), pick(pieces.offsets, chosen));
    left.pairs -= allowed_overlaps.pairs;
    for (std::size_t at = 0; at < allowed_overlaps.all.size(); ++at) {
      left.earlier[chosen[at]] -= allowed_overlaps.earlier[at];
      left.all[chosen[at]] -= allowed_overlaps.all[at];
    }
  }
  return left;
}

// The verdict rests on the count alone. This only finds the earliest few, to name them.
std::vector<Collision> name_collisions(const Pieces& pieces, const AllowedOverlaps& allowed,
                                       const Overlaps& collisions) {
  Order late_comers = identity_order(pieces.jobs.size());
  std::erase_if(late_comers, [&](JobIndex at) { return collisions.earlier[at] == 0; });
  sort_by(late_comers, [&](JobIndex at) { return pieces.jobs[at].lower; });
  late_comers.resize(std::min(late_comers.size(), 4 * kOffendersNamed));
  std::vector<Collision> named;
  std::set<std::pair<JobIndex, JobIndex>> seen;
  for (const JobIndex b : late_comers) {
    for (JobIndex a = 0; a < pieces.jobs.size() && named.size() < kOffendersNamed; ++a) {
      const Collision collision{pieces.owners[a],
                                pieces.owners[b],
                                std::max(pieces.jobs[a].lower, pieces.jobs[b].lower),
                                std::min(pieces.jobs[a].upper, pieces.jobs[b].upper),
                                std::max(pieces.offsets[a], pieces.offsets[b]),
                                std::min(pieces.offsets[a] + pieces.jobs[a].size,
                                         pieces.offsets[b] + pieces.jobs[b].size)};
      if (a != b && pieces.offsets[a] != kNoOffset && collision.lower < collision.upper &&
          collision.low < collision.high && !allowed.has(collision.first, collision.second) &&
          seen.insert(std::minmax(collision.first, collision.second)).second)
        named.push_back(collision);
    }
  }
  return named;
}

void check_collisions(const Layout& layout, const Pieces& pieces, Findings& findings) {
  const AllowedOverlaps allowed(layout);
  const Overlaps collisions = find_collisions(pieces, allowed);
  if (collisions.pairs == 0) return;
  findings.collisions = {collisions.pairs, name_collisions(pieces, allowed, collisions)};
  findings.collides.resize(layout.problem.jobs.size());
  for (JobIndex at = 0; at < pieces.jobs.size(); ++at) {
    if (collisions.all[at] > 0) findings.collides[pieces.owners[at]] = true;
  }
}

}  // namespace

// Rule 4: a job uses all its bytes for all its life, but during a gap only the gap's window.
Pieces pieces_of(const Layout& layout) {
  Pieces pieces;
  for (JobIndex index = 0; index < layout.problem.jobs.size(); ++index) {
    const Job job = layout.problem.jobs[index];
    const Bytes offset = layout.offsets.empty() ? kNoOffset : layout.offsets[index];
    const auto use = [&](const Window& used) {
      if (used.lower == used.upper || used.low == used.high) return;
      pieces.jobs.push_back({used.lower, used.upper, used.high - used.low});
      pieces.offsets.push_back(offset == kNoOffset ? kNoOffset : offset + used.low);
      pieces.owners.push_back(index);
    };
    pieces.first_of.push_back(static_cast<JobIndex>(pieces.owners.size()));
    Time now = job.lower;
    if (const auto gaps = layout.problem.gaps.find(index); gaps != layout.problem.gaps.end()) {
      for (const Window& gap : gaps->second) {
        use({std::exchange(now, gap.upper), gap.lower, 0, job.size});
        use(gap);
      }
    }
    use({now, job.upper, 0, job.size});
  }
  pieces.first_of.push_back(static_cast<JobIndex>(pieces.owners.size()));
  return pieces;
}

Findings examine(const Layout& layout) {
  assert(layout.offsets.empty() || layout.offsets.size() == layout.problem.jobs.size());
  const ThreadLimit limit(layout.threads);
  Findings findings;
  check_each_job(layout, findings);
  if (findings.out_of_range.count > 0) return findings;
  if (!layout.offsets.empty()) check_fixed_places(layout, findings);
  // A solid job is its own one piece, so a valid plan of those needs no copy.
  std::optional<Pieces> pieces;
  if (!layout.problem.is_solid()) pieces = pieces_of(layout);
  const Survey found =
      pieces ? survey(pieces->jobs, pieces->offsets) : survey(layout.problem.jobs, layout.offsets);
  findings.peak = found.peak;
  findings.conflicts = found.conflicts;
  if (found.may_overlap)
    check_collisions(layout, pieces ? *pieces : pieces.emplace(pieces_of(layout)), findings);
  return findings;
}

}  // namespace idealloc
