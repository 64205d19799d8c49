#include "idealloc/validate.h"

#include "core/constraints/problem.h"
#include "gate/rules/gate.h"

namespace idealloc {

Verdict validate(const Problem& problem, std::span<const Bytes> offsets,
                 std::optional<Bytes> capacity) {
  return validate_with(problem, {}, offsets, capacity);
}

Verdict validate_with(const Problem& problem, const Constraints& constraints,
                      std::span<const Bytes> offsets, std::optional<Bytes> capacity) {
  const PackedProblem packed = pack(problem, constraints);
  check_problem(packed);
  if (offsets.size() != problem.jobs.size()) {
    return {false, std::to_string(offsets.size()) + " offsets for " +
                       std::to_string(problem.jobs.size()) + " jobs"};
  }
  const PackedColumn column(offsets);
  const Layout layout{packed, column, capacity};
  const Findings findings = examine(layout);
  if (findings.is_valid()) return {true, "", findings.makespan};
  const bool is_in_range = findings.unplaced.count + findings.out_of_range.count == 0;
  return {false, name_fault(layout, findings), is_in_range ? findings.makespan : 0};
}

}  // namespace idealloc
