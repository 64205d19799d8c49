#include "planner/gapped_jobs.h"

#include "core/events.h"

namespace idealloc {
namespace {

PackedColumn pinned_offsets(const PackedProblem& problem) {
  PackedColumn offsets(problem.jobs.size(), kNoOffset);
  for (const Pin& pin : problem.pins) offsets.set(pin.job, pin.offset);
  return offsets;
}

}  // namespace

PackedProblem as_solid(const PackedProblem& problem) {
  PackedProblem solid{.start_address = problem.start_address};
  const PackedColumn pins = pinned_offsets(problem);
  for (JobIndex job = 0; job < pins.size(); ++job) {
    if (pins[job] == kNoOffset) solid.jobs.push_back(problem.jobs[job]);
  }
  const Pieces pieces = cut_into_pieces(problem.jobs, problem.gaps);
  for (std::size_t at = 0; at < pieces.jobs.size(); ++at) {
    const Bytes pin = pins[pieces.owner[at]];
    if (pin == kNoOffset) continue;
    solid.pins.push_back({static_cast<JobIndex>(solid.jobs.size()), pin + pieces.lift[at]});
    solid.jobs.push_back(pieces.jobs[at]);
  }
  return solid;
}

PackedColumn from_solid(const PackedProblem& problem, const PackedColumn& solid_offsets) {
  PackedColumn offsets;
  std::size_t next = 0;
  for (const Bytes pin : pinned_offsets(problem))
    offsets.push_back(pin == kNoOffset ? solid_offsets[next++] : pin);
  return offsets;
}

Bytes max_load_with_gaps(const PackedProblem& problem) {
  return find_peak(cut_into_pieces(problem.jobs, problem.gaps).jobs).load;
}

Bytes largest_size(const JobList& jobs) {
  Bytes largest = 0;
  for (const Job& job : jobs) largest = std::max(largest, job.size);
  return largest;
}

}  // namespace idealloc
