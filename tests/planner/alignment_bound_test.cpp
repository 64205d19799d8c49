#include "core/constraints/alignment_bound.h"

#include <doctest/doctest.h>

#include "idealloc/plan.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE("no plan is below the alignment bound, whatever the alignments and the start address") {
  Random random(1);
  int raised = 0;
  for (int round = 0; round < 4000; ++round) {
    Problem problem{{}, {}, random.chance(0.5) ? random.below(Bytes{20}) : 0};
    for (int jobs = 2 + random.below(5); jobs > 0; --jobs) {
      const Time lower = random.below(3);
      problem.jobs.push_back({lower, lower + 1 + random.below(3), 1 + random.below(14),
                              std::array{1, 1, 2, 3, 4, 8, 8, 12}[random.below(8)]});
    }
    const Bytes bound = alignment_bound(pack(problem), {}).makespan;
    REQUIRE(bound <= optimum_of(problem));
    raised += bound > max_load_of(problem) ? 1 : 0;
  }
  CHECK(raised > 1500);
}

TEST_CASE("at one instant, with one large alignment, the bound is the optimum") {
  Random random(2);
  for (int round = 0; round < 2000; ++round) {
    Problem problem{{{0, 1, 1 + random.below(30), 12}}, {}, random.below(Bytes{24})};
    for (int jobs = random.below(6); jobs > 0; --jobs)
      problem.jobs.push_back({0, 1, 1 + random.below(30), random.chance(0.5) ? 12 : 1});
    REQUIRE(std::max(alignment_bound(pack(problem), {}).makespan, max_load_of(problem)) ==
            optimum_of(problem));
  }
}

TEST_CASE("frames that are aligned to huge pages are proven by the first few plans") {
  constexpr Bytes kHugePage = 2 << 20;
  Problem problem;
  for (Time frame = 0; frame < 24; ++frame)
    problem.jobs.push_back({frame, 100 - frame, 3'300'000, kHugePage});
  for (Time table = 0; table < 3; ++table) problem.jobs.push_back({table, 90, 1'500'000, 64});
  // No table fits in a frame's tail.
  const Plan best = plan(problem, {.iterations = 50});
  CHECK(best.optimal);
  CHECK(best.makespan == alignment_bound(pack(problem), {}).makespan);
  CHECK(best.makespan > best.max_load + 15'000'000);
}

TEST_CASE("page-aligned buffers are proven, with the one that leaves the longest tail on top") {
  Random random(3);
  int proven = 0;
  for (int round = 0; round < 10; ++round) {
    Problem problem;
    for (int job = 0; job < 200; ++job) {
      const Time lower = random.below(1000);
      problem.jobs.push_back(
          {lower, lower + 1 + random.below(500), 1 + random.below(90'000), 4096});
    }
    proven += plan(problem, {.iterations = 60}).optimal ? 1 : 0;
  }
  CHECK(proven >= 9);
}
