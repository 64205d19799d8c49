#include <doctest/doctest.h>

#include <cmath>

#include "planner/instance/approximate.h"
#include "planner/instance/conversion.h"
#include "planner/instance/elementary.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE("sections keep every conflict") {
  Random random(2);
  const Problem problem = random_problem(random, {200, 150, 9});
  const PackedProblem packed = pack(problem);
  const Conversion conversion(packed);
  const std::vector<FreeJob>& jobs = conversion.instance().jobs;
  for (std::size_t a = 0; a < jobs.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b)
      REQUIRE(jobs[a].meets(jobs[b]) == conflict(problem.jobs[a], problem.jobs[b]));
  }
}

TEST_CASE("equal sizes are coloured without fragmentation") {
  Random random(6);
  const Problem problem = random_problem(random, {500, 200, 1});
  const PackedProblem packed = pack(problem);
  const Conversion conversion(packed);
  const Placement placement = place_elementary(conversion.instance()).value_or(Placement{});
  CHECK(is_valid_plan(problem, placement.offsets));
  CHECK(placement.makespan == max_load_of(problem));
}

TEST_CASE("our logarithms and powers are close to libm's") {
  for (const double x : {1e-9, 0.3, 1.0, 1.41, 1.42, 7.0, 9e18}) {
    CHECK(log2_of(x) == doctest::Approx(std::log2(x)).epsilon(1e-8));
    CHECK(power_of(x, -1.7) / std::pow(x, -1.7) == doctest::Approx(1).epsilon(1e-7));
  }
}
