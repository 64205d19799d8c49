#include "analyzer/checks/findings.h"

#include "analyzer/checks/collisions.h"
#include "analyzer/checks/live_ranges.h"
#include "core/load.h"

namespace idealloc {
namespace {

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
  if (layout.offsets.empty()) return;
  for (const Link& link : layout.problem.links) {
    const Bytes own = layout.offsets[link.job];
    const Bytes other = layout.offsets[link.other];
    if (link.kind == Link::Kind::Alias && own != kNoOffset && other != kNoOffset &&
        !link.holds_at(own - other))
      findings.misplaced.add(link);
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
  if (problem.is_solid()) {
    if (!sweep_rectangles(problem.jobs, offset_of, findings)) return findings;
    if (findings.unplaced.count == 0) {
      record_collisions(layout, findings);
    } else {
      record_collisions(layout, cut_into_pieces(problem.jobs, {}), nullptr, findings);
    }
    return findings;
  }
  const Pieces pieces = cut_into_pieces(problem.jobs, problem.gaps);
  const auto offset_of_piece = [&](JobIndex piece) {
    const Bytes offset = offset_of(pieces.owner[piece]);
    return offset == kNoOffset ? kNoOffset : offset + pieces.lift[piece];
  };
  const bool may_collide = sweep_rectangles(pieces.jobs, offset_of_piece, findings);
  std::optional<Families> families;
  if (!problem.links.empty())
    findings.peak = find_peak(load_over_time(problem, families.emplace(problem)));
  if (may_collide) record_collisions(layout, pieces, families ? &*families : nullptr, findings);
  findings.conflicts -=
      count_repeats(problem.jobs, pieces, [](JobIndex, JobIndex) { return true; });
  return findings;
}

}  // namespace idealloc
