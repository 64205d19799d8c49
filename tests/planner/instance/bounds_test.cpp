#include "planner/instance/bounds.h"

#include <doctest/doctest.h>

#include "planner/instance/conversion.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

// Sizes and alignments have a common factor, which the start address and a pin may lack. Only the
// last job is ever pinned.
Problem coarse_problem(Random& random) {
  Problem problem = random_problem(random, {2 + random.below(4), 8, 5, random.chance(0.5)});
  for (Job& job : problem.jobs) {
    job.size *= 4;
    if (job.alignment > 1) job.alignment *= 4;
  }
  if (random.chance(0.5)) {
    problem.jobs.back().alignment = 1;
    problem.jobs.back().size += 40 * random.below(2);
    problem.pins.push_back({static_cast<JobIndex>(problem.jobs.size() - 1), random.below(20)});
  }
  return problem;
}

}  // namespace

TEST_CASE("first-fit in any order keeps to the step, and never goes below the bound") {
  int with_a_step = 0;
  for (std::uint64_t seed = 0; seed < 2000; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Problem problem = coarse_problem(random);
    const PackedProblem packed = pack(problem);
    const Conversion conversion(packed);
    const Bytes step = makespan_step(conversion.instance());
    const Bytes bound = jobs_bound(conversion.instance());
    with_a_step += step > 1 ? 1 : 0;
    Order order = identity_order(problem.jobs.size() - problem.pins.size());
    do {
      const Placement placement =
          conversion.from_plan(PackedColumn(fit_by_graph(problem, order, false)));
      REQUIRE(placement.makespan >= bound);
      REQUIRE(std::ranges::all_of(placement.offsets, [&](Bytes at) { return at % step == 0; }));
    } while (std::ranges::next_permutation(order).found);
  }
  CHECK(with_a_step > 500);
}
