// Every claim of the planner's, against brute force.
#include <doctest/doctest.h>

#include "idealloc/plan.h"
#include "planner/instance/conversion.h"
#include "planner/strategies/search.h"
#include "support/oracles.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

Problem small_problem(Random& random) {
  const bool alignments = random.chance(0.6);
  return random_problem(random, {2 + random.below(6), 3 + random.below(7), 2 + random.below(9),
                                 alignments, random.below(3)});
}

Search::Outcome search_to_the_end(Search& search, Bytes capacity) {
  Meter meter = endless_meter();
  for (;;) {
    search.start(capacity);
    const Search::Outcome outcome = search.resume(meter);
    if (outcome != Search::Outcome::Restart) return outcome;
  }
}

}  // namespace

TEST_CASE("auto finds and proves the optimum, and is right about every capacity") {
  int above_max_load = 0;
  for (std::uint64_t seed = 0; seed < cases(4000); ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Problem problem = small_problem(random);
    const Bytes optimum = optimum_of(problem);
    const Plan best = plan(problem, {.seed = seed, .threads = 1});
    REQUIRE(is_valid_plan(problem, best.offsets));
    REQUIRE(makespan_of(problem, best.offsets) == optimum);
    REQUIRE((best.makespan == optimum && best.optimal && best.max_load == max_load_of(problem)));
    REQUIRE(plan(problem, {.capacity = optimum - 1, .threads = 1}).fit == Fit::Impossible);
    REQUIRE(plan(problem, {.capacity = optimum, .threads = 1}).makespan == optimum);
    REQUIRE(plan(problem, {.iterations = 1, .threads = 1}).lower_bound <= optimum);
    above_max_load += optimum > best.max_load ? 1 : 0;
  }
  CHECK(above_max_load > cases(1000));
}

TEST_CASE("the search alone is complete, and its bounds hold") {
  for (std::uint64_t seed = 0; seed < cases(4000); ++seed) {
    CAPTURE(seed);
    Random random(seed + 10'000);
    const Problem problem = small_problem(random);
    const PackedProblem packed = pack(problem);
    const Conversion conversion(packed);
    if (conversion.instance().size() == 0) continue;
    const Bytes optimum = optimum_of(problem);
    Search search(conversion.instance(), random);
    REQUIRE(search_to_the_end(search, optimum) == Search::Outcome::Found);
    REQUIRE(is_valid_plan(problem, conversion.to_plan(search.placement().offsets)));
    REQUIRE(search.placement().makespan <= optimum);
    Bytes lowest = optimum - 4;
    for (const Pin& pin : problem.pins)
      lowest = std::max(lowest, pin.offset + problem.jobs[pin.job].size);
    for (Bytes capacity = std::max<Bytes>(lowest, 0); capacity < optimum; ++capacity) {
      REQUIRE(search_to_the_end(search, capacity) == Search::Outcome::Impossible);
      REQUIRE((search.lower_bound() > capacity && search.lower_bound() <= optimum));
    }
  }
}

TEST_CASE("one alignment for all leaves less than one padding to the bound") {
  Random random(5);
  Problem problem = random_problem(random, {3000, 2, 1000});
  for (Job& job : problem.jobs) job.alignment = 64;
  const Plan best = plan(problem);
  CHECK(is_valid_plan(problem, best.offsets));
  CHECK(best.makespan - best.lower_bound < 64);
}
