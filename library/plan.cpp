#include "idealloc/plan.h"

#include "core/constraints/families.h"
#include "gate/rules/gate.h"
#include "planner/packed_plan.h"

namespace idealloc {
namespace {

void check_pins(const PackedProblem& problem) {
  if (problem.pins.empty()) return;
  const PackedColumn offsets = pinned_offsets(problem);
  const Offences<Collision> collisions = examine({problem, offsets}).collisions;
  if (collisions.count == 0) return;
  const Collision& both = collisions.first[0];
  throw Error("pinned jobs " + std::to_string(both.first) + " and " + std::to_string(both.second) +
              " collide at time " + std::to_string(both.lower));
}

void check_warm_start(const PackedProblem& problem, const PackedColumn& offsets) try {
  if (!offsets.empty()) pass_gate(problem, offsets, {});
} catch (const Error& error) {
  throw Error(std::string("the warm start is not a valid plan: ") + error.what());
}

}  // namespace

Plan plan(const Problem& problem, const Options& options) {
  return plan_with(problem, {}, options);
}

Plan plan_with(const Problem& problem, const Constraints& constraints, const Options& options) {
  const PackedProblem packed = pack(problem, constraints);
  const PackedColumn warm_start(options.warm_start);
  check_problem(packed);
  check_pins(packed);
  check_warm_start(packed, warm_start);
  const PackedPlan made = plan_packed(packed, options, warm_start);
  try {
    return pass_gate(packed, made.offsets, Claims{made.figures, options.capacity}, options.threads)
        .plan();
  } catch (const Error& error) {
    throw Error(std::string("this is a bug in idealloc: in its plan, ") + error.what());
  }
}

}  // namespace idealloc
