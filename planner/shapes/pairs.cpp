#include "planner/shapes/pairs.h"

#include <utility>

#include "planner/tuning.h"

namespace idealloc {
namespace {

// Solid rectangles that cover exactly what the jobs use.
struct LiftedPieces {
  JobList jobs;
  std::vector<Bytes> lift;  // How far above its owner's offset each lies.
  std::vector<JobIndex> owner;
};

LiftedPieces cut_into_pieces(const PackedProblem& problem) {
  LiftedPieces pieces;
  for (JobIndex job = 0; job < problem.jobs.size(); ++job) {
    for (const Window& used : used_windows(problem, job)) {
      pieces.jobs.push_back({used.lower, used.upper, used.high - used.low});
      pieces.lift.push_back(used.low);
      pieces.owner.push_back(job);
    }
  }
  return pieces;
}

// The distances from one family up to another that are above `from` and below `to`.
struct Forbidden {
  JobIndex lower;
  JobIndex upper;
  Bytes from;
  Bytes to;

  auto operator<=>(const Forbidden&) const = default;
};

// Calls forbid(from, to) for the rises of job `a` above job `b` at which these pieces of theirs
// would collide.
template <typename Forbid>
void find_forbidden(const LiftedPieces& pieces, JobIndex x, JobIndex y, const Permits& permits,
                    Forbid forbid) {
  const JobIndex a = pieces.owner[x];
  const JobIndex b = pieces.owner[y];
  Bytes from = pieces.lift[y] - pieces.lift[x] - pieces.jobs[x].size;
  Bytes to = pieces.lift[y] - pieces.lift[x] + pieces.jobs[y].size;
  for (const Link& link : permits.between(a, b)) {
    if (link.kind == Link::Kind::Overlap) from = std::max(from, -link.bytes);
  }
  for (const Link& link : permits.between(b, a)) {
    if (link.kind == Link::Kind::Overlap) to = std::min(to, link.bytes);
  }
  if (from < 0 && 0 < to && permits.allow(a, b, 0)) forbid(std::exchange(from, 0), 0);
  if (from < to) forbid(from, to);
}

std::optional<std::vector<Forbidden>> list_forbidden(const Pairs& pairs, const LiftedPieces& pieces,
                                                     const Permits& permits) {
  std::vector<Forbidden> list;
  Order live;
  std::size_t conflicts = 0;
  for (const JobIndex x :
       order_by(pieces.jobs.size(), [&](JobIndex at) { return pieces.jobs[at].lower; })) {
    std::erase_if(live, [&](JobIndex y) { return pieces.jobs[y].upper <= pieces.jobs[x].lower; });
    if ((conflicts += live.size()) > Tuning::kMostConflictsForPairs) return {};
    for (const JobIndex y : live) {
      const JobIndex a = pairs.family_of[pieces.owner[x]];
      const JobIndex b = pairs.family_of[pieces.owner[y]];
      if (a == b) continue;
      const Bytes lift = pairs.lifts[pieces.owner[x]] - pairs.lifts[pieces.owner[y]];
      find_forbidden(pieces, x, y, permits, [&](Bytes from, Bytes to) {
        list.push_back(b < a ? Forbidden{b, a, from - lift, to - lift}
                             : Forbidden{a, b, lift - to, lift - from});
      });
    }
    live.push_back(x);
  }
  return list;
}

// Widens each range to the distances that the alignments allow, and joins those that then overlap.
std::vector<Pairs::Choice> as_choices(std::vector<Forbidden> list,
                                      const std::vector<Pairs::Family>& families) {
  for (Forbidden& range : list) {
    const Alignment lower = families[range.lower].alignment;
    const Alignment upper = families[range.upper].alignment;
    const Bytes unit = range.lower == 0 ? upper.unit : std::gcd(lower.unit, upper.unit);
    range.from -= modulo(range.from + upper.phase - lower.phase, unit);
    range.to += modulo(lower.phase - upper.phase - range.to, unit);
  }
  std::ranges::sort(list);
  std::vector<Pairs::Choice> choices;
  for (const auto& [lower, upper, from, to] : list) {
    if (choices.empty() || choices.back().lower != lower || choices.back().upper != upper ||
        choices.back().over <= from)
      choices.push_back({lower, upper, to, -from});
    choices.back().over = std::max(choices.back().over, to);
  }
  return choices;
}

void list_ranges(const LiftedPieces& pieces, Pairs& pairs) {
  constexpr std::size_t kMostRanges = 4;
  for (const JobIndex at :
       order_by(pieces.jobs.size(), [&](JobIndex x) { return -pieces.jobs[x].size; })) {
    std::vector<Range>& ranges = pairs.families[pairs.family_of[pieces.owner[at]]].ranges;
    const Bytes low = pairs.lifts[pieces.owner[at]] + pieces.lift[at];
    const Bytes high = low + pieces.jobs[at].size;
    const auto is_same = [&](const Range& range) { return range.low == low && range.high == high; };
    if (ranges.size() < kMostRanges && std::ranges::none_of(ranges, is_same))
      ranges.push_back({low, high});
  }
}

}  // namespace

std::optional<Pairs> Pairs::of(const PackedProblem& problem, const Families& families,
                               const Permits& permits) {
  const std::size_t jobs = problem.jobs.size();
  if (jobs > Tuning::kMostPiecesForPairs) return {};
  constexpr JobIndex kNoFamily = UINT32_MAX;
  Pairs pairs{{Family{}}, {}, Order(jobs, kNoFamily), Offsets(jobs)};
  Bytes total = 0;
  for (const auto [job, offset] : families.all_pins()) {
    pairs.family_of[job] = 0;
    pairs.lifts[job] = offset;
    total = pairs.families[0].size = std::max(total, offset + problem.jobs[job].size);
  }
  for (JobIndex root = 0; root < jobs; ++root) {
    if (families.root_of(root) != root || pairs.family_of[root] != kNoFamily) continue;
    for (const JobIndex job : families.members_of(root)) {
      pairs.family_of[job] = static_cast<JobIndex>(pairs.families.size());
      pairs.lifts[job] = families.lift_of(job);
    }
    const Alignment alignment = families.alignment_of(root).from_below(problem.start_address);
    pairs.families.push_back({problem.jobs[root].size, alignment});
    total = saturating_add(saturating_add(total, problem.jobs[root].size), alignment.unit);
  }
  const LiftedPieces pieces = cut_into_pieces(problem);
  if (total >= kMostUncheckedBytes || pieces.jobs.size() > Tuning::kMostPiecesForPairs) return {};
  auto list = list_forbidden(pairs, pieces, permits);
  if (!list) return {};
  pairs.choices = as_choices(std::move(*list), pairs.families);
  list_ranges(pieces, pairs);
  return pairs;
}

Offsets Pairs::offsets_of_jobs(const Offsets& of_families) const {
  Offsets offsets = lifts;
  for (JobIndex job = 0; job < offsets.size(); ++job) offsets[job] += of_families[family_of[job]];
  return offsets;
}

Offsets Pairs::offsets_of_families(const Offsets& of_jobs) const {
  Offsets offsets(families.size());
  for (JobIndex job = 0; job < of_jobs.size(); ++job)
    offsets[family_of[job]] = of_jobs[job] - lifts[job];
  return offsets;
}

}  // namespace idealloc
