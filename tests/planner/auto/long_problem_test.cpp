#include <doctest/doctest.h>

#include <atomic>

#include "idealloc/plan.h"
#include "idealloc/validate.h"
#include "planner/auto/long_problem.h"
#include "support/oracles.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

// A cache of pages of nearly equal sizes, each with a small key, and now and then a large buffer.
Problem long_problem(bool constrained, std::size_t jobs = 520'000) {
  Random random(1);
  Problem problem;
  for (Time time = 0; problem.jobs.size() < jobs; time += 2) {
    const Time death = time + 580 + 2 * random.below(Time{20});
    const auto alignment = [&] { return constrained ? Bytes{1} << random.below(7) : 1; };
    problem.jobs.push_back({time, death, 4096 + 16 * random.below(Bytes{3}), alignment()});
    problem.jobs.push_back({time + 1, death + 1, 48, alignment()});
    if (random.chance(0.0005))
      problem.jobs.push_back({time + 1, time + 9, 30'000 + random.below(Bytes{9000})});
  }
  if (constrained) {
    problem.pins = {{2000, 640'000}, {300'001, 64}};
    problem.start_address = 128;
    std::reverse(problem.jobs.begin() + 400'000, problem.jobs.end());
  }
  return problem;
}

}  // namespace

TEST_CASE("a long problem is planned by slots, validly, and alike on any number of threads") {
  constexpr std::uint64_t kIterations = test::kIsSanitized ? 3 : 40;
  for (const bool constrained : {false, true}) {
    CAPTURE(constrained);
    if (test::kIsSanitized && !constrained) continue;
    const Problem problem = long_problem(constrained);
    REQUIRE(suits_slots(pack(problem)));
    const Plan first = plan(problem, {.iterations = 1});
    const Plan later = plan(problem, {.iterations = kIterations, .threads = 1});
    for (const Plan* result : {&first, &later}) {
      const Verdict verdict = validate(problem, result->offsets);
      CHECK((verdict.valid && verdict.makespan == result->makespan));
      CHECK(result->max_load == find_peak(JobList(problem.jobs)).load);
      CHECK(result->lower_bound == result->max_load);  // The slots' own bound proves nothing.
    }
    if (!test::kIsSanitized) {
      CHECK(later.makespan < first.makespan);
      CHECK(later.makespan - later.max_load < later.max_load / 40);
    }
    CHECK(plan(problem, {.iterations = kIterations}).offsets == later.offsets);
    CHECK(plan(problem, {.iterations = 2, .warm_start = later.offsets}).offsets == later.offsets);
  }
}

TEST_CASE("a very long problem gets a close plan by default, alike on any number of threads" *
          doctest::skip(test::kIsSanitized)) {
  const Problem problem = long_problem(false, 4'010'000);
  const Plan best = plan(problem);
  CHECK(validate(problem, best.offsets).valid);
  CHECK(best.makespan < plan(problem, {.iterations = 1}).makespan);
  CHECK(best.makespan - best.max_load < best.max_load / 30);
  CHECK(plan(problem, {.threads = 1}).offsets == best.offsets);
}

TEST_CASE("a long problem keeps to capacities, limits and cancelling") {
  const Problem problem = long_problem(false);
  const Plan first = plan(problem, {.iterations = 1});
  CHECK(plan(problem, {.time_limit_seconds = 0}).offsets == first.offsets);
  CHECK(plan(problem, {.cancelled = [] { return true; }}).offsets == first.offsets);
  CHECK(plan(problem, {.capacity = first.max_load - 1}).fit == Fit::Impossible);
  CHECK(plan(problem, {.capacity = first.max_load, .iterations = 2}).fit == Fit::NotFound);
  std::vector<Bytes> seen;
  const Plan fitting =
      plan(problem, {.capacity = first.makespan - 1,
                     .progress = [&](const Progress& now) { seen.push_back(now.makespan); }});
  CHECK((fitting.fit == Fit::Fits && validate(problem, fitting.offsets, first.makespan - 1).valid));
  CHECK((std::ranges::is_sorted(seen, std::greater{}) && seen.back() == fitting.makespan));
}

TEST_CASE("a long problem with one alignment for all has its padding in the bound") {
  Problem problem;
  for (Time time = 0; time < 510'000; ++time) problem.jobs.push_back({time, time + 10, 33, 64});
  const Plan best = plan(problem);
  CHECK((best.max_load == 330 && best.makespan == 9 * 64 + 33 && best.optimal));
  CHECK(validate(problem, best.offsets).valid);
}
