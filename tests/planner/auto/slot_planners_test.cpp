#include <doctest/doctest.h>

#include <set>

#include "idealloc/validate.h"
#include "planner/auto/slot_planners.h"
#include "planner/auto/strategies.h"
#include "planner/instance/conversion.h"
#include "planner/slots/tiny_slots.h"
#include "planner/strategies/peaks.h"
#include "planner/strategies/ranked_pass.h"
#include "support/oracles.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

constexpr Time kEntries = 12'000;
constexpr Time kTemporariesForEntry = 8;
constexpr Time kStep = 2 * kTemporariesForEntry;

// A cache of 500 entries. Making one takes some tiny temporaries, and once a huge one.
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

  std::vector<Strategy> strategies = suited_to_slots(all_strategies());
  PlanLimits limits;
  SlotPlan plan;
};

}  // namespace

TEST_CASE("tiny slots are small and brief, and are not live at the peak") {
  const PackedProblem problem = pack(cache_with_temporaries());
  const Conversion conversion(problem);
  const Instance& instance = conversion.instance();
  const Order kept = all_but_tiny(instance, conversion.max_load());
  const Span peak = instance.jobs.back();
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const FreeJob& own = instance.jobs[job];
    const bool is_kept = std::ranges::binary_search(kept, job);
    if (own.size > conversion.max_load() / 1000 || own.meets(peak)) REQUIRE(is_kept);
    if (own.size <= 100 && !own.meets(peak)) REQUIRE(!is_kept);
  }
}

TEST_CASE("a thin job that lasts as long as the large ones is not tiny") {
  Problem problem{{{0, 500, 1}, {0, 2, 1}, {990, 991, 5'000'000}}};
  for (Time time = 0; time < 1000; ++time) problem.jobs.push_back({time, time + 300, 10'000});
  const PackedProblem packed = pack(problem);
  const Conversion conversion(packed);
  const Instance& instance = conversion.instance();
  std::vector<Section> thin_lengths;
  for (const JobIndex job : all_but_tiny(instance, conversion.max_load())) {
    if (instance.jobs[job].size == 1) thin_lengths.push_back(instance.jobs[job].length());
  }
  REQUIRE(thin_lengths.size() == 1);
  CHECK(thin_lengths[0] > 100);
}

TEST_CASE("slots that are mostly tiny have a valid plan at once, and a lower one later") {
  const Problem problem = cache_with_temporaries();
  const Bytes first = Trial(problem, 1).plan.makespan;
  if (!kIsSanitized) CHECK(Trial(problem, 30).plan.makespan < first);
}

TEST_CASE("on slots, the peaks strategy serves only where few of them are live at the peaks") {
  const std::vector<Strategy> strategies = suited_to_slots(all_strategies());
  const Strategy& peaks = *std::ranges::find(strategies, "peaks", &Strategy::name);
  const auto share_with_spike = [&](Bytes spike) {
    Problem problem{{{1500, 1501, spike}}};
    for (Time time = 0; time < 3000; ++time) problem.jobs.push_back({time, time + 100, 10});
    const PackedProblem packed = pack(problem);
    return peaks.share(IndexedInstance(Conversion(packed).instance()));
  };
  CHECK(share_with_spike(1) == 0);
  CHECK(share_with_spike(200) > 0);
}

TEST_CASE("the finest jobs are those of the smallest sizes, by their load at the peak") {
  // At the peak, sizes of 10 make 1%, and those of 100 make 4%.
  Problem problem{{{0, 2, 9500}, {5, 6, 101}, {5, 6, 50}}};
  problem.jobs.insert(problem.jobs.end(), 10, {1, 3, 10});
  problem.jobs.insert(problem.jobs.end(), 4, {1, 3, 100});
  const PackedProblem packed = pack(problem);
  const Conversion conversion(packed);
  const auto sizes_kept = [&](double share) {
    std::multiset<Bytes> sizes;
    for (const JobIndex job : all_but_smallest(conversion.instance(), share))
      sizes.insert(conversion.instance().jobs[job].size);
    return sizes;
  };
  CHECK(sizes_kept(0.0005).empty());
  CHECK(sizes_kept(0.015) == std::multiset<Bytes>{50, 100, 100, 100, 100, 101, 9500});
  CHECK(sizes_kept(0.06) == std::multiset<Bytes>{101, 9500});
}

TEST_CASE("the peaks strategy wastes no large block for the sake of many small ones") {
  constexpr Bytes kBlock = 100'000;
  const std::vector<Strategy> strategies = all_strategies();
  for (std::uint64_t seed = 0; seed < (kIsSanitized ? 1 : 2); ++seed) {
    CAPTURE(seed);
    // Bursts of large blocks, of which a few stay for later ones; and small blocks that last long.
    Random random(seed);
    Problem problem;
    std::array<Time, 10> free_from{};
    for (Time burst = 0; burst < 60'000; burst += 1000) {
      for (Time& lower : free_from) {
        const Time upper = burst + 200 + random.below(Time{100});
        if (random.chance(0.3))
          problem.jobs.push_back({std::exchange(lower, upper + 400), upper, kBlock});
      }
      for (Time born = burst; born < burst + 20; ++born)
        problem.jobs.push_back({born, burst + 100 + random.below(Time{500}), kBlock});
      problem.jobs.push_back({burst + 50, burst + 60, 2 * kBlock});
      for (Time born = burst + 200; born < burst + 250; ++born)
        problem.jobs.push_back(
            {born, born + 1 + random.below(Time{20'000}), 16 * (1 + random.below(Bytes{10}))});
      for (Time born = burst + 600; born < burst + 900; ++born)
        problem.jobs.push_back({born, born + 3, 1 + random.below(Bytes{5000})});
    }
    const PackedProblem packed = pack(problem);
    const Conversion conversion(packed);
    const IndexedInstance indexed(conversion.instance());
    Meter endless = endless_meter();
    Placement best = ranked_pass(indexed, fixed_ranking(indexed, FixedRank::Longest),
                                 Focus::Anywhere, kMaxBytes, endless);
    REQUIRE(best.makespan - indexed.max_load > kBlock);
    const auto worker = peaks_worker({strategies, indexed, 0, random});
    for (std::uint64_t round = 0; round < 3; ++round) {
      Meter meter(1'000'000, endless.interrupt());
      Placement found = worker->work({best, indexed.max_load, 1, round}, meter).placement;
      if (found.makespan < best.makespan) best = std::move(found);
    }
    CHECK(validate(problem, conversion.to_plan(best.offsets).unpacked()).valid);
    CHECK(best.makespan - indexed.max_load < kBlock / 4);
  }
}
