#include <doctest/doctest.h>

#include "idealloc/validate.h"
#include "planner/auto/large_first.h"
#include "planner/auto/slot_planners.h"
#include "planner/auto/strategies.h"
#include "planner/instance/conversion.h"
#include "planner/plan.h"
#include "support/oracles.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

constexpr Time kEntries = 12'000;
constexpr Time kTemporariesForEntry = 8;
constexpr Time kStep = 2 * kTemporariesForEntry;

// A cache of 500 entries. Making one takes some small temporaries, and once a huge one.
Problem cache_with_temporaries() {
  Random random(3);
  Problem problem;
  for (Time now = 0; now < kEntries * kStep; now += kStep) {
    problem.jobs.push_back({now, now + 500 * kStep, 500 + random.below(Bytes{3000})});
    for (Time at = now; at < now + kStep; at += 2)
      problem.jobs.push_back({at, at + 2, 1 + random.below(Bytes{100}), 4});
  }
  problem.jobs.push_back({kEntries / 2 * kStep, kEntries / 2 * kStep + 2, 80'000});
  problem.pins = {{0, 64}};
  return problem;
}

struct Trial {
  explicit Trial(const Problem& problem, std::uint64_t iterations) {
    limits.iterations = iterations;
    limits.interrupt = [] { return false; };
    Effort effort(limits);
    Meter meter = endless_meter();
    const auto planner = whole_slot_planner(pack(problem), strategies, 0, Random(1), meter);
    do {
      planner->improve(effort);
    } while (effort.has_more(planner->makespan()) && planner->makespan() > planner->lower_bound());
    plan = planner->plan();
    CHECK(plan.makespan <= planner->makespan());
    CHECK(validate(problem, plan.offsets).valid);
  }

  std::vector<Strategy> strategies = all_strategies({}, true);
  PlanLimits limits;
  SlotPlan plan;
};

}  // namespace

TEST_CASE("small slots are small and brief, and are not live at the peak") {
  const PackedProblem problem = pack(cache_with_temporaries());
  const Conversion conversion(problem);
  const Instance& instance = conversion.instance();
  const Order kept = large_jobs(instance, 0.01, true);
  const Span peak = instance.jobs.back();
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const FreeJob& own = instance.jobs[job];
    const bool is_kept = std::ranges::binary_search(kept, job);
    if (own.size > conversion.max_load() / 1000 || own.meets(peak)) REQUIRE(is_kept);
    if (own.size <= 100 && !own.meets(peak)) REQUIRE(!is_kept);
  }
}

TEST_CASE("a thin job that lasts as long as the large ones is not small") {
  Problem problem{{{0, 500, 1}, {0, 2, 1}, {990, 991, 5'000'000}}};
  for (Time time = 0; time < 1000; ++time) problem.jobs.push_back({time, time + 300, 10'000});
  const PackedProblem packed = pack(problem);
  const Conversion conversion(packed);
  const Instance& instance = conversion.instance();
  std::vector<Section> thin_lengths;
  for (const JobIndex job : large_jobs(instance, 0.01, true)) {
    if (instance.jobs[job].size == 1) thin_lengths.push_back(instance.jobs[job].length());
  }
  REQUIRE(thin_lengths.size() == 1);
  CHECK(thin_lengths[0] > 100);
}

TEST_CASE("slots that are mostly small have a valid plan at once, and a lower one later") {
  const Problem problem = cache_with_temporaries();
  const Bytes first = Trial(problem, 1).plan.makespan;
  if (!kIsSanitized) CHECK(Trial(problem, 30).plan.makespan < first);
}

TEST_CASE("where large blocks leave much waste, the small ones go into their holes") {
  Random random(5);
  Problem problem;
  for (Time now = 0; now < 240'000; now += 2) {
    problem.jobs.push_back({now, now + 1 + random.below(Time{5000}), 1 + random.below(Bytes{50})});
    if (now % 200 == 0)
      problem.jobs.push_back(
          {now, now + 1 + random.below(Time{8000}), 200'000 + random.below(Bytes{200'000})});
  }
  const auto makespan_without = [&](std::string_view part) {
    const PackedPlan plan = plan_packed(pack(problem), {.iterations = 12}, {}, {}, {part});
    CHECK(validate(problem, plan.offsets.unpacked()).valid);
    return plan.figures.makespan;
  };
  CHECK(makespan_without("") < makespan_without("large-first"));
}
