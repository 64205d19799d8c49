#include <doctest/doctest.h>

#include "core/validator/rules.h"
#include "planner/auto/effort.h"
#include "planner/auto/strategies.h"
#include "planner/indexes/contour.h"
#include "planner/indexes/fit_index.h"
#include "planner/instance/conversion.h"
#include "planner/shapes/clusters.h"
#include "planner/strategies/flush_pass.h"
#include "planner/strategies/portfolio.h"
#include "planner/strategies/ranked_pass.h"
#include "planner/strategies/reductions.h"
#include "planner/strategies/squeeze_in.h"
#include "support/oracles.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

// Short lives, so that a few moments have a far higher load than the rest.
PackedProblem long_problem(Random& random, bool has_gaps) {
  PackedProblem problem;
  for (JobIndex job = 0; job < 2500; ++job) {
    const Time lower = job;
    problem.jobs.push_back({lower, lower + 3 + random.below(20), 1 + random.below(100)});
    if (has_gaps && job % 3 == 0) problem.gaps[job] = {{lower + 1, lower + 2, 0, 0}};
  }
  return problem;
}

// The others serve only the smaller instances that it makes.
std::vector<Strategy> led_by(const Strategy& strategy) {
  std::vector<Strategy> strategies = all_strategies();
  for (Strategy& other : strategies)
    other.origins &= other.name == strategy.name ? ~0U : ~kOriginal;
  return strategies;
}

}  // namespace

TEST_CASE("every pass, reduction and squeeze gives a valid plan") {
  Random random(5);
  int squeezed = 0;
  for (int round = 0; round < cases(120); ++round) {
    const Problem problem = medium_problem(random);
    const PackedProblem packed = pack(problem);
    const Conversion conversion(packed);
    const Instance& instance = conversion.instance();
    const IndexedInstance indexed(instance);
    Meter meter = endless_meter();
    const auto pass_over = [&](const Instance& some) {
      const IndexedInstance own(some);
      const Focus focus = round % 2 == 0 ? Focus::MostLoaded : Focus::Anywhere;
      return ranked_pass(own, random_ranking(own, random), focus, kMaxBytes, meter);
    };
    const Placement placement = pass_over(instance);
    REQUIRE(is_valid_plan(problem, conversion.to_plan(placement.offsets)));
    const Placement flush =
        flush_pass(indexed, FlushWeights::draw(random), indexed.middling_size, kMaxBytes, meter);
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
  CHECK(squeezed > (kIsSanitized ? 2 : 40));
}

TEST_CASE("each strategy by itself lowers a poor plan, and keeps it valid") {
  Random random(8);
  // Two jobs of one size, of which the second starts as the first ends, can be fused.
  PackedProblem halves;
  for (const Job& job : random_problem(random, {150, 100, 50}).jobs) {
    halves.jobs.push_back({2 * job.lower, job.lower + job.upper, job.size});
    halves.jobs.push_back({job.lower + job.upper, 2 * job.upper, job.size});
  }
  const std::array problems{halves, long_problem(random, false), long_problem(random, true)};
  for (const Strategy& strategy : all_strategies()) {
    CAPTURE(strategy.name);
    const std::vector<Strategy> strategies = led_by(strategy);
    int suited = 0;
    for (const PackedProblem& problem : problems) {
      const Families families(problem);
      const Permits permits(problem.links);
      const Clusters::Shapes shapes = Clusters(problem, families, permits).shapes();
      if (strategy.share(IndexedInstance(shapes.instance)) == 0) continue;
      if (strategy.name == "fusion" && &problem != problems.data()) continue;
      if (++suited > 1 && kIsSanitized) break;
      Meter meter = endless_meter();
      const Placement poor =
          fit_in_order(shapes.instance,
                       order_by(shapes.instance.size(),
                                [&](JobIndex job) { return shapes.instance.jobs[job].size; }),
                       FitRule::First, kMaxBytes, meter);
      Portfolio portfolio(shapes.instance, kOriginal, strategies, random);
      portfolio.offer(poor);
      for (int round = 0; round < 40 && portfolio.best().makespan == poor.makespan; ++round)
        portfolio.run_round(0, 2, meter);
      CHECK(portfolio.best().makespan < poor.makespan);
      CHECK(portfolio.lower_bound() <= portfolio.best().makespan);
      CHECK(examine({problem, PackedColumn(shapes.offsets_of_jobs(portfolio.best()))}).is_valid());
    }
    CHECK(suited > 0);
  }
}

TEST_CASE("no strategy breaks an alignment that all sizes are multiples of") {
  constexpr Bytes kUnit = 64;
  Random random(9);
  Problem problem;
  for (Time lower = 0; lower < 2500; ++lower) {
    const Bytes units = 1 + random.below(random.chance(0.1) ? 1000 : 4);
    problem.jobs.push_back({lower, lower + 3 + random.below(20), kUnit * units, kUnit});
  }
  // Pinned jobs that end on a multiple, but do not start on one.
  for (JobIndex job = 50; job < problem.jobs.size(); job += 100) {
    problem.jobs[job] = {job, job + 10, 3 * kUnit - 7};
    problem.pins.push_back({job, kUnit * (1 + Bytes{job}) + 7});
  }
  const PackedProblem packed = pack(problem);
  const Conversion conversion(packed);
  const Instance& instance = conversion.instance();
  REQUIRE(instance.alignments.empty());
  Meter meter = endless_meter();
  // No job meets the 25th after it, so this is valid, and has wide holes.
  Offsets sparse;
  for (JobIndex job = 0; job < instance.size(); ++job)
    sparse.push_back(kUnit * (3000 + 5000 * Bytes{job % 25}));
  const Placement poor = placement_of(instance, sparse);
  for (const Strategy& strategy : all_strategies()) {
    CAPTURE(strategy.name);
    if (strategy.share(IndexedInstance(instance)) == 0) continue;
    const std::vector<Strategy> strategies = led_by(strategy);
    Portfolio portfolio(instance, kOriginal, strategies, random);
    portfolio.offer(poor);
    for (int round = 0; round < (kIsSanitized ? 1 : 8) && !portfolio.reached(0); ++round) {
      portfolio.run_round(0, 2, meter);
      CHECK(is_valid_plan(problem, conversion.to_plan(portfolio.best().offsets)));
    }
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
