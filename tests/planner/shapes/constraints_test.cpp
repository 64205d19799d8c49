// Plans under gaps and links, against brute force.
#include <doctest/doctest.h>

#include "analyzer/explain.h"
#include "core/constraints/families.h"
#include "idealloc/validate.h"
#include "planner/algorithms.h"
#include "planner/plan.h"
#include "support/constrained.h"
#include "support/sandbox.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

std::string refusal(const PackedProblem& problem) try {
  check_problem(problem);
  if (examine({problem, pinned_offsets(problem)}).collisions.count > 0) return "pins collide";
  plan_packed(problem, {.iterations = 1, .threads = 1}, {});
  return "";
} catch (const Error& error) {
  return error.what();
}

}  // namespace

TEST_CASE("every mix of constraints is planned to its proven optimum, or has no plan") {
  int planned = 0;
  int above_max_load = 0;
  for (std::uint64_t seed = 0; seed < test::cases(6000); ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const PackedProblem problem = random_constrained(
        random, {2 + random.below(5), 2 + random.below(6), 2 + random.below(5), random.chance(0.4),
                 random.below(4) / 2 * (1 + random.below(2))});
    if (const std::string why = refusal(problem); !why.empty()) {
      CAPTURE(why);
      // The oracle lets aliases overlap whatever their permits say.
      if (problem.jobs.size() <= 4 && why.find("but aliases put it") == std::string::npos)
        REQUIRE(!optimum_of(problem, 40));
      continue;
    }
    const auto [best, offsets, peak_time] = plan_packed(problem, {.seed = seed, .threads = 1}, {});
    REQUIRE(is_valid_plan(problem, offsets.unpacked()));
    REQUIRE(optimum_of(problem, best.makespan) == best.makespan);
    REQUIRE((best.optimal && best.max_load <= best.makespan));
    REQUIRE(measure({problem, offsets}).peak.load == best.max_load);
    const auto with = [&](Options options) {
      options.threads = 1;
      return plan_packed(problem, options, {}).figures;
    };
    if (best.makespan > 0) REQUIRE(with({.capacity = best.makespan - 1}).fit == Fit::Impossible);
    REQUIRE(with({.capacity = best.makespan}).makespan == best.makespan);
    REQUIRE(with({.iterations = 1}).lower_bound <= best.makespan);
    ++planned;
    above_max_load += best.makespan > best.max_load ? 1 : 0;
  }
  CHECK(planned > test::cases(4500));
  CHECK(above_max_load > test::cases(1500));
}

TEST_CASE("larger ones get valid plans from every algorithm, the same on any number of threads") {
  constexpr int kSeeds = test::kIsSanitized ? 3 : 60;
  int planned = 0;
  for (std::uint64_t seed = 0; seed < kSeeds; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const int jobs = seed % 20 == 19 ? 2500 : 20 + random.below(200);
    const PackedProblem problem =
        random_constrained(random, {jobs, 5 + random.below(jobs / 4), 4 + random.below(60),
                                    random.chance(0.4), random.below(3)});
    if (!refusal(problem).empty()) continue;
    const PackedPlan best = plan_packed(problem, {.iterations = 3}, {});
    REQUIRE(is_valid_plan(problem, best.offsets.unpacked()));
    REQUIRE(best.offsets.unpacked() ==
            plan_packed(problem, {.iterations = 3, .threads = 1}, {}).offsets.unpacked());
    REQUIRE(plan_packed(problem, {.iterations = 1}, {}, best.offsets).figures.makespan <=
            best.figures.makespan);
    for (const Algorithm& algorithm : algorithms()) {
      const PackedPlan other =
          plan_packed(problem, {.algorithm = std::string(algorithm.name), .iterations = 1}, {});
      REQUIRE(examine({problem, other.offsets}).is_valid());
      REQUIRE(other.figures.lower_bound <= best.figures.makespan);
    }
    ++planned;
  }
  CHECK(planned >= kSeeds * 2 / 3);
}

TEST_CASE("jobs that conflict in pairs, and never all at once, are proven to need a stack") {
  constexpr Time kJobs = 14;
  PackedProblem problem;
  for (Time job = 0; job < kJobs; ++job) {
    problem.jobs.push_back({0, kJobs * kJobs, 100 + job});
    for (Time time = 0; time < kJobs * kJobs; ++time) {
      if (time / kJobs != job && time % kJobs != job)
        problem.gaps[static_cast<JobIndex>(job)].push_back({time, time + 1, 0, 0});
    }
  }
  const Plan best = plan_packed(problem, {}, {}).figures;
  CHECK((best.max_load == 225 && best.makespan == 1491 && best.optimal));
}

TEST_CASE("the public interface takes each constraint, and names what is wrong with one") {
  const Problem problem{{{0, 10, 100}, {3, 7, 100}, {9, 12, 40}, {11, 14, 40}, {13, 15, 100}}};
  Constraints constraints;
  constraints.add_gap(0, 3, 7);
  constraints.add_alias(2, 0, 60);
  constraints.add_in_place(3, 2);
  constraints.add_overlap(4, 3, 60);
  const Plan best = plan_with(problem, constraints);
  CHECK(best.offsets == std::vector<Bytes>{0, 0, 60, 60, 0});
  CHECK((best.optimal && best.max_load == 100));
  CHECK(validate_with(problem, constraints, best.offsets).valid);
  CHECK(!validate(problem, best.offsets).valid);
  CHECK(validate_with(problem, constraints, std::vector<Bytes>{0, 0, 59, 200, 0}).reason ==
        "job 2 at offset 59 must lie 60 bytes inside job 0 at offset 0");
  CHECK_THROWS_WITH(plan_with(problem, constraints, {.warm_start = {0, 0, 60, 60, 1}}),
                    doctest::Contains("the warm start is not a valid plan: job 3 at offset"));

  const auto refusal_after = [&](auto add) {
    Constraints more = constraints;
    add(more);
    return refusal(pack(problem, more));
  };
  CHECK(refusal_after([](Constraints& c) { c.add_gap(0, 6, 8); }) ==
        Containing{"overlaps another"});
  CHECK(refusal_after([](Constraints& c) { c.add_gap(5, 6, 8); }) == Containing{"no such job"});
  CHECK(refusal_after([](Constraints& c) { c.add_in_place(1, 9); }) == Containing{"no such job"});
  CHECK(refusal_after([](Constraints& c) { c.add_alias(2, 1); }) == "job 2 is an alias twice");
  CHECK(refusal_after([](Constraints& c) { c.add_in_place(2, 4); }) == Containing{"is in a cycle"});
}
