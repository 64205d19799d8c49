#include "idealloc/plan.h"

#include <doctest/doctest.h>

#include <atomic>
#include <future>

#include "core/jobs/job.h"
#include "idealloc/validate.h"
#include "planner/algorithms.h"
#include "support/oracles.h"
#include "support/sanitizers.h"
#include "traces/shapes.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

Problem hard_problem() { return {make_shape("mosaic", 1200, 1)}; }

}  // namespace

TEST_CASE("every algorithm gives a valid plan, the same on any number of threads") {
  Random random(3);
  for (const Algorithm& algorithm : algorithms()) {
    for (int round = 0; round < (kIsSanitized ? 4 : 8); ++round) {
      CAPTURE(algorithm.name);
      const Problem problem =
          random_problem(random, {400, 300, 500, round % 2 == 1, round % 4 >= 2 ? 100 : 0});
      Options options{.algorithm = std::string(algorithm.name),
                      .iterations = kIsSanitized ? 10 : 30,
                      .seed = random.next(),
                      .threads = 1};
      const Plan alone = plan(problem, options);
      REQUIRE(is_valid_plan(problem, alone.offsets));
      REQUIRE(alone.makespan == makespan_of(problem, alone.offsets));
      options.threads = 0;
      REQUIRE(plan(problem, options).offsets == alone.offsets);
    }
  }
}

TEST_CASE("a long problem, which takes slots and windows, is reproducible too") {
  Random random(4);
  for (const bool constrained : {false, true}) {
    if (kIsSanitized && !constrained) continue;
    Problem problem;
    for (Time time = 0; time < 6000; ++time) {
      problem.jobs.push_back({time, time + 1 + random.below(200), 100 + random.below(40),
                              constrained ? 1 + random.below(3) : 1});
    }
    if (constrained) problem.pins = {{1000, 600}, {3000, 6000}};
    const Plan alone = plan(problem, {.iterations = 40, .threads = 1});
    CHECK(is_valid_plan(problem, alone.offsets));
    CHECK(alone.makespan < plan(problem, {.iterations = 1}).makespan);
    CHECK(plan(problem, {.iterations = 40}).offsets == alone.offsets);
  }
}

TEST_CASE("shapes that break naive code") {
  for (const Shape& shape : shapes()) {
    CAPTURE(shape.name);
    const bool is_tiling =
        shape.name == "guillotine" || shape.name == "pinwheel" || shape.name == "mosaic";
    const Problem problem{make_shape(shape.name, is_tiling ? 100 : 20'000, 1)};
    const Plan best = plan(problem, {.iterations = shape.fits_max_load ? 2000 : 4});
    CHECK(validate(problem, best.offsets).valid);
    if (shape.fits_max_load) CHECK(best.makespan == best.max_load);
  }
}

TEST_CASE("nested tilings of thousands are solved") {
  for (const char* name : {"guillotine", "pinwheel"})
    CHECK(plan({make_shape(name, 2000, 2)}, {.iterations = 400}).optimal);
}

TEST_CASE("extreme numbers") {
  const Bytes half = Bytes{1} << 62;
  for (const Algorithm& algorithm : algorithms()) {
    const Options options{.algorithm = std::string(algorithm.name)};
    const Problem problem{{{INT64_MIN, INT64_MAX, half}, {0, 1, half - 9, 4}, {1, 2, 1}}};
    CHECK(validate(problem, plan(problem, options).offsets).valid);
    CHECK_THROWS_AS(plan({{{0, 1, half}, {0, 1, half}}}, options), Error);
    CHECK_THROWS_AS(plan({{{0, 1, 1, half}, {0, 1, 1, half}, {0, 1, 1, half}}}, options), Error);
    CHECK(plan({}, options).optimal);
  }
}

TEST_CASE("goals and limits stop the work") {
  const Problem problem = hard_problem();
  const Plan first = plan(problem, {.iterations = 1});
  CHECK(plan(problem, {.capacity = first.makespan}).offsets == first.offsets);
  CHECK(plan(problem, {.max_fragmentation = first.makespan - first.max_load}).offsets ==
        first.offsets);
  CHECK(plan(problem, {.max_fragmentation_percent = 90}).offsets == first.offsets);
  CHECK(plan(problem, {.time_limit_seconds = 0}).offsets == first.offsets);
  CHECK(plan(problem, {.cancelled = [] { return true; }}).offsets == first.offsets);
  CHECK(plan(problem, {.capacity = first.max_load, .iterations = 3}).fit == Fit::NotFound);
  CHECK(plan(problem, {.capacity = first.max_load - 1}).fit == Fit::Impossible);
}

TEST_CASE("progress falls to the result, and can cancel") {
  std::vector<Bytes> seen;
  std::atomic<bool> enough = false;
  const Plan result = plan(hard_problem(), {.progress =
                                                [&](const Progress& now) {
                                                  seen.push_back(now.makespan);
                                                  enough = seen.size() >= 3;
                                                },
                                            .cancelled = [&] { return enough.load(); }});
  REQUIRE(seen.size() >= 3);
  CHECK(std::ranges::is_sorted(seen, std::greater{}));
  CHECK(seen.back() == result.makespan);
}

TEST_CASE("a warm start is never made worse, and must be valid") {
  const Problem problem = hard_problem();
  const Plan good = plan(problem, {.iterations = 60});
  for (const Algorithm& algorithm : algorithms()) {
    CHECK(plan(problem, {.algorithm = std::string(algorithm.name),
                         .iterations = 1,
                         .warm_start = good.offsets})
              .makespan <= good.makespan);
  }
  CHECK_THROWS_AS(plan(problem, {.warm_start = std::vector<Bytes>(problem.jobs.size())}), Error);
}

TEST_CASE("auto is no worse than big-rocks-first") {
  Random random(6);
  for (int round = 0; round < cases(200); ++round) {
    const Problem problem = random_problem(random, {60, 40, 1000, round % 2 == 0});
    REQUIRE(plan(problem, {.iterations = 2}).makespan <=
            plan(problem, {.algorithm = "slff"}).makespan);
  }
}

TEST_CASE("bad problems and options are refused") {
  for (const Job job : {Job{0, 1, -1}, Job{1, 1, 1}, Job{2, 1, 1}, Job{0, 1, 1, 0}})
    CHECK_THROWS_AS(plan({{job}}), Error);
  const std::vector<Job> two(2, {0, 2, 4, 2});
  CHECK_THROWS_WITH(plan({two, {{0, 0}, {1, 2}}}), "pinned jobs 0 and 1 collide at time 0");
  for (const Pin pin : {Pin{2, 0}, Pin{0, 1}, Pin{0, -2}})
    CHECK_THROWS_AS(plan({two, {pin}}), Error);
  CHECK_THROWS_AS(plan({two}, {.algorithm = "magic"}), Error);
  CHECK_THROWS_AS(plan({two}, {.iterations = 0}), Error);
}

TEST_CASE("several threads may plan at once") {
  const auto work = [] { return plan(hard_problem(), {.iterations = 12}).offsets; };
  auto other = std::async(std::launch::async, work);
  CHECK(work() == other.get());
}
