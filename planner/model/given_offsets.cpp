#include "planner/model/given_offsets.h"

#include <map>
#include <string>

#include "core/events.h"
#include "core/families.h"

namespace idealloc {
namespace {

using std::to_string;

// The live pieces of jobs without links never overlap, and so can be kept in order. Each of the
// others is compared with all that are live.
template <typename Owner, typename IsLinked, typename MayOverlap>
void refuse_collisions(const JobList& pieces, const PackedColumn& offsets, Owner owner,
                       IsLinked is_linked, MayOverlap may_overlap, const std::string& prefix) {
  using Live = std::multimap<Bytes, JobIndex>;  // By end address.
  Live plain;
  Live linked;
  sweep(
      pieces,
      [&](JobIndex at, const Job& piece) {
        const Bytes end = offsets[at] + piece.size;
        for (const Live* live : {&plain, &linked}) {
          for (auto above = live->upper_bound(offsets[at]); above != live->end(); ++above) {
            if (offsets[above->second] < end && !may_overlap(owner(above->second), owner(at))) {
              throw Error(prefix + "jobs " + to_string(owner(above->second)) + " and " +
                          to_string(owner(at)) + " collide at time " + to_string(piece.lower));
            }
            if (live == &plain) break;
          }
        }
        Live& own = is_linked(owner(at)) ? linked : plain;
        return std::pair(&own, own.emplace(end, at));
      },
      [](std::pair<Live*, Live::iterator> entry, Time) { entry.first->erase(entry.second); });
}

// A job with kNoOffset is left out.
void refuse_collisions(const PackedProblem& problem, const PackedColumn& offsets,
                       const std::string& prefix) {
  JobList pieces;
  PackedColumn lows;
  Order owners;
  for (JobIndex job = 0; job < offsets.size(); ++job) {
    if (offsets[job] == kNoOffset) continue;
    for (const Window& used : used_windows(problem, job)) {
      pieces.push_back({used.lower, used.upper, used.high - used.low});
      lows.push_back(offsets[job] + used.low);
      owners.push_back(job);
    }
  }
  std::vector<bool> is_linked(offsets.size());
  for (const Link& link : problem.links) is_linked[link.job] = is_linked[link.other] = true;
  const Permits permits(problem.links);
  std::optional<Families> families;
  if (!problem.links.empty()) families.emplace(problem);
  refuse_collisions(
      pieces, lows, [&](JobIndex piece) { return owners[piece]; },
      [&](JobIndex job) { return is_linked[job]; },
      [&](JobIndex a, JobIndex b) {
        return families && (families->root_of(a) == families->root_of(b) ||
                            permits.allow(a, b, offsets[a] - offsets[b]));
      },
      prefix);
}

}  // namespace

void check_pins(const PackedProblem& problem) {
  if (problem.pins.empty()) return;
  PackedColumn offsets(problem.jobs.size(), kNoOffset);
  for (const Pin& pin : problem.links.empty() ? problem.pins : Families(problem).all_pins())
    offsets.set(pin.job, pin.offset);
  refuse_collisions(problem, offsets, "pinned ");
}

void check_warm_start(const PackedProblem& problem, const PackedColumn& offsets) {
  const std::string prefix = "the warm start is not a valid plan: ";
  if (offsets.size() != problem.jobs.size()) {
    throw Error(prefix + to_string(offsets.size()) + " offsets for " +
                to_string(problem.jobs.size()) + " jobs");
  }
  for (JobIndex index = 0; index < offsets.size(); ++index) {
    const Job job = problem.jobs[index];
    const Bytes offset = offsets[index];
    if (offset < 0 || offset >= kMaxBytes - job.size ||
        !is_aligned(problem.start_address, offset, job.alignment)) {
      throw Error(prefix + "job " + to_string(index) + " cannot lie at " + to_string(offset));
    }
  }
  for (const Pin& pin : problem.pins) {
    if (offsets[pin.job] != pin.offset)
      throw Error(prefix + "it moves pinned job " + to_string(pin.job));
  }
  for (const Link& link : problem.links) {
    if (link.kind == Link::Kind::Alias && !link.holds_at(offsets[link.job] - offsets[link.other]))
      throw Error(prefix + "job " + to_string(link.job) + " is not where its alias must be");
  }
  if (!problem.is_solid()) return refuse_collisions(problem, offsets, prefix);
  const auto never = [](auto...) { return false; };
  refuse_collisions(problem.jobs, offsets, std::identity{}, never, never, prefix);
}

Bytes highest_pin_of(const PackedProblem& problem) {
  Bytes top = 0;
  for (const Pin& pin : problem.pins) top = std::max(top, pin.offset + problem.jobs[pin.job].size);
  return top;
}

Bytes makespan_of(const JobList& jobs, const PackedColumn& offsets) {
  Bytes top = 0;
  for (JobIndex job = 0; job < jobs.size(); ++job)
    top = std::max(top, offsets[job] + jobs[job].size);
  return top;
}

}  // namespace idealloc
