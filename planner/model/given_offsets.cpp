#include "planner/model/given_offsets.h"

#include <map>
#include <string>

#include "core/events.h"

namespace idealloc {
namespace {

using std::to_string;

template <typename OffsetOf, typename NumberOf>
void refuse_collisions(const JobList& jobs, OffsetOf offset_of, NumberOf number_of,
                       const std::string& prefix) {
  using Live = std::map<Bytes, JobIndex>;  // By end address.
  Live live;
  sweep(
      jobs,
      [&](JobIndex at, const Job& job) {
        const Bytes end = offset_of(at) + job.size;
        const auto above = live.upper_bound(offset_of(at));
        if (above != live.end() && offset_of(above->second) < end) {
          throw Error(prefix + "jobs " + to_string(number_of(above->second)) + " and " +
                      to_string(number_of(at)) + " collide at time " + to_string(job.lower));
        }
        return live.emplace_hint(above, end, at);
      },
      [&](Live::iterator entry, Time) { live.erase(entry); });
}

template <typename OffsetOf, typename NumberOf>
void refuse_collisions(const JobList& jobs, const GapMap& gaps, OffsetOf offset_of,
                       NumberOf number_of, const std::string& prefix) {
  if (gaps.empty()) return refuse_collisions(jobs, offset_of, number_of, prefix);
  const Pieces pieces = cut_into_pieces(jobs, gaps);
  refuse_collisions(
      pieces.jobs, [&](JobIndex at) { return offset_of(pieces.owner[at]) + pieces.lift[at]; },
      [&](JobIndex at) { return number_of(pieces.owner[at]); }, prefix);
}

}  // namespace

void check_pins(const PackedProblem& problem) {
  JobList pinned;
  GapMap gaps;
  for (const Pin& pin : problem.pins) {
    if (const auto own = problem.gaps.find(pin.job); own != problem.gaps.end())
      gaps[static_cast<JobIndex>(pinned.size())] = own->second;
    pinned.push_back(problem.jobs[pin.job]);
  }
  refuse_collisions(
      pinned, gaps, [&](JobIndex at) { return problem.pins[at].offset; },
      [&](JobIndex at) { return problem.pins[at].job; }, "pinned ");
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
  refuse_collisions(
      problem.jobs, problem.gaps, [&](JobIndex job) { return offsets[job]; }, std::identity{},
      prefix);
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
