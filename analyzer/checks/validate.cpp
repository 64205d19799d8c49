#include "idealloc/validate.h"

#include "analyzer/checks/findings.h"
#include "core/job.h"

namespace idealloc {

Verdict validate(const Problem& problem, std::span<const Bytes> offsets,
                 std::optional<Bytes> capacity) {
  return validate_with(problem, {}, offsets, capacity);
}

Verdict validate_with(const Problem& problem, const Constraints& constraints,
                      std::span<const Bytes> offsets, std::optional<Bytes> capacity) {
  using std::to_string;
  const PackedProblem packed = pack(problem, constraints);
  check_problem(packed);
  if (offsets.size() != problem.jobs.size()) {
    return {false,
            to_string(offsets.size()) + " offsets for " + to_string(problem.jobs.size()) + " jobs"};
  }
  const auto at = [&](JobIndex job) {
    return "job " + to_string(job) + " at offset " + to_string(offsets[job]);
  };
  for (JobIndex job = 0; job < offsets.size(); ++job) {
    if (offsets[job] < 0 || offsets[job] > kMaxBytes - problem.jobs[job].size)
      return {false, at(job) + " is out of range"};
  }
  const Findings findings = examine({packed, PackedColumn(offsets), capacity});
  const auto invalid = [&](std::string reason) {
    return Verdict{false, std::move(reason), findings.makespan};
  };
  if (findings.collisions.count > 0) {
    const Collision& collision = findings.collisions.first[0];
    return invalid(at(collision.first) + " collides with " + at(collision.second) + " at time " +
                   to_string(collision.lower));
  }
  if (findings.misplaced.count > 0) {
    const Link& alias = findings.misplaced.first[0];
    return invalid(at(alias.job) + " must lie " + to_string(alias.bytes) + " bytes inside " +
                   at(alias.other));
  }
  if (findings.misaligned.count > 0)
    return invalid(at(findings.misaligned.first[0]) + " is misaligned");
  if (findings.over_capacity.count > 0)
    return invalid(at(findings.over_capacity.first[0]) + " exceeds the capacity");
  for (const Pin& pin : problem.pins) {
    if (offsets[pin.job] != pin.offset)
      return invalid(at(pin.job) + " is pinned at " + to_string(pin.offset));
  }
  return {true, "", findings.makespan};
}

}  // namespace idealloc
