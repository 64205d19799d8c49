#include "core/constraints/families.h"
#include "core/constraints/problem.h"
#include "core/validator/certificate.h"
#include "idealloc/plan.h"
#include "idealloc/validate.h"
#include "planner/memories/memory_choice.h"
#include "planner/plan.h"

namespace idealloc {
namespace {

// `numbers` are the jobs' in the caller's problem, unless it is empty.
void check_pins(const PackedProblem& problem, const Order& numbers = {}) {
  if (problem.pins.empty()) return;
  const PackedColumn offsets = pinned_offsets(problem);
  const Offences<Collision> collisions = examine({problem, offsets}).collisions;
  if (collisions.count == 0) return;
  const Collision& collision = collisions.first[0];
  const auto name = [&](JobIndex job) {
    return std::to_string(numbers.empty() ? job : numbers[job]);
  };
  throw Error("pinned jobs " + name(collision.first) + " and " + name(collision.second) +
              " collide at time " + std::to_string(collision.lower));
}

void check_warm_start(const PackedProblem& problem, const PackedColumn& offsets) try {
  if (!offsets.empty()) certify(problem, offsets, {});
} catch (const Error& error) {
  throw Error(std::string("the warm start is not a valid plan: ") + error.what());
}

Plan certified(const PackedProblem& problem, const PackedPlan& made, std::optional<Bytes> capacity,
               unsigned threads) {
  try {
    return certify(problem, made.offsets, Claims{made.figures, capacity}, threads).plan();
  } catch (const Error& error) {
    throw Error(std::string("this is a bug in idealloc: in its plan, ") + error.what());
  }
}

}  // namespace

Plan plan(const Problem& problem, const Options& options) {
  return plan_with(problem, {}, options);
}

Plan plan_with(const Problem& problem, const Constraints& constraints, const Options& options) {
  const Deadline deadline = deadline_of(options);
  const PackedProblem packed = pack(problem, constraints);
  const PackedColumn warm_start(options.warm_start);
  check_problem(packed);
  check_pins(packed);
  check_warm_start(packed, warm_start);
  return certified(packed, plan_packed(packed, options, deadline, warm_start), options.capacity,
                   options.threads);
}

MemoryPlan plan_in_memories(const Problem& problem, const Constraints& constraints,
                            const Memories& memories, const Options& options) {
  const Deadline deadline = deadline_of(options);
  const PackedProblem packed = pack(problem, constraints);
  check_problem(packed);
  const MemoryChoice choice = choose_memories(packed, memories, {}, options, deadline, check_pins);
  MemoryPlan whole{choice.memory_of, std::vector<Bytes>(packed.jobs.size()), {}};
  for (const Bytes capacity : memories.capacities) {
    const auto memory = std::ssize(whole.makespans);
    const auto& [jobs, made] = choice.contents[memory];
    const Plan plan = certified(problem_of(packed, jobs), made, capacity, options.threads);
    for (std::size_t at = 0; at < jobs.size(); ++at) whole.offsets[jobs[at]] = plan.offsets[at];
    whole.makespans.push_back(plan.makespan);
    if (plan.fit == Fit::Fits) continue;
    whole.fit = choice.shortage.empty() ? Fit::NotFound : Fit::Impossible;
    whole.refusal = choice.refusal("memory " + std::to_string(memory), plan.makespan - capacity);
  }
  return whole;
}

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
