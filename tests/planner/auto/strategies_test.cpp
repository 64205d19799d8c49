#include <doctest/doctest.h>

#include "idealloc/plan.h"
#include "planner/auto/effort.h"
#include "planner/auto/strategies.h"
#include "planner/indexes/contour.h"
#include "planner/model/conversion.h"
#include "planner/packed_plan.h"
#include "planner/reductions/reduction.h"
#include "planner/repair/squeeze_in.h"
#include "planner/skyline/flush_pass.h"
#include "planner/skyline/ranks.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE("every recipe, reduction and squeeze gives a valid plan") {
  Random random(5);
  int squeezed = 0;
  for (int round = 0; round < 120; ++round) {
    const Problem problem = medium_problem(random);
    const PackedProblem packed = pack(problem);
    const Conversion conversion(packed);
    const Instance& instance = conversion.instance();
    const IndexedInstance indexed(instance);
    Meter meter = endless_meter();
    const auto pass_over = [&](const Instance& some) {
      const IndexedInstance own(some);
      const Recipe recipe = Recipe::draw(own, 0.05, random);
      return ranked_pass(own, recipe_ranking(own, recipe, random), recipe.rule, kMaxBytes, meter);
    };
    const Placement placement = pass_over(instance);
    REQUIRE(is_valid_plan(problem, conversion.to_plan(placement.offsets)));
    const Placement flush =
        flush_pass(indexed, FlushRecipe::draw(random), indexed.middling_size, kMaxBytes, meter);
    REQUIRE(is_valid_plan(problem, conversion.to_plan(flush.offsets)));
    REQUIRE(flush.makespan == placement_of(instance, flush.offsets).makespan);
    REQUIRE(settle(instance, placement.offsets).makespan <= placement.makespan);
    for (const Reduction& reduction :
         {fuse_rectangles(instance, random, meter),
          reduce_to_slots(instance, SlotRule::draw(0.05, random), meter)}) {
      REQUIRE(is_valid_plan(
          problem,
          conversion.to_plan(reduction.expand(instance, pass_over(reduction.instance)).offsets)));
    }
    SqueezeIn search(indexed, random);
    search.start(placement.offsets, placement.makespan - 3);
    Meter limited(3'000'000, meter.interrupt());
    const Placement lower = search.resume(limited);
    if (!lower.exists()) continue;
    REQUIRE((lower.makespan <= placement.makespan - 3 &&
             is_valid_plan(problem, conversion.to_plan(lower.offsets))));
    ++squeezed;
  }
  CHECK(squeezed > 40);
}

TEST_CASE("auto plans without any one of its strategies") {
  Random random(8);
  const Problem problem = medium_problem(random);
  for (const Strategy& strategy : strategies_without("")) {
    CHECK(strategies_without(strategy.name).size() + 1 == strategies_without("").size());
    CHECK(is_valid_plan(problem,
                        plan_packed(pack(problem), {.iterations = 30}, {}, strategy.name).offsets));
  }
}

TEST_CASE("work stops when it gains next to nothing, unless the user has asked for more") {
  // In hundredths of the budget, each of which gains `gain`.
  const auto turns_taken = [](Bytes gap, Bytes gain, bool has_goal) {
    PlanLimits limits;
    limits.has_goal = has_goal;
    limits.budget = 10'000;
    limits.interrupt = [] { return false; };
    limits.lower_bound = 10'000'000;
    Effort effort(limits);
    int turns = 0;
    for (Bytes makespan = limits.lower_bound + gap;
         effort.has_more(makespan) && !effort.has_stalled(makespan); makespan -= gain) {
      effort.meter().spend(100);
      ++turns;
    }
    return turns;
  };
  CHECK(turns_taken(200, 1, false) == 11);
  CHECK(turns_taken(200, 1, true) == 100);
  CHECK(turns_taken(50'000, 400, false) == 100);
  CHECK(turns_taken(50'000, 0, false) == 51);
  CHECK(turns_taken(500'000, 0, false) == 100);
}
