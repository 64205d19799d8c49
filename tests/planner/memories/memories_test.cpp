#include "idealloc/memories.h"

#include <doctest/doctest.h>

#include "idealloc/idealloc.h"
#include "support/oracles.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

template <typename IsIn>
Problem part_of(const Problem& problem, IsIn is_in) {
  Problem part{{}, {}, problem.start_address};
  for (JobIndex job = 0; job < problem.jobs.size(); ++job) {
    if (is_in(job)) part.jobs.push_back(problem.jobs[job]);
  }
  return part;
}

// Tries every choice between two memories. Nothing if none fits.
std::optional<Bytes> least_slow_traffic(const Problem& problem, const Memories& memories) {
  std::optional<Bytes> least;
  for (unsigned slow = 0; slow < 1U << problem.jobs.size(); ++slow) {
    Bytes traffic = 0;
    for (JobIndex job = 0; job < problem.jobs.size(); ++job)
      traffic += (slow >> job & 1) * memories.traffic[job];
    const auto fits = [&](unsigned memory) {
      const auto is_in = [&](JobIndex job) { return (slow >> job & 1) == memory; };
      return optimum_of(part_of(problem, is_in)) <= memories.capacities[memory];
    };
    if (traffic < least.value_or(kMaxBytes) && fits(0) && fits(1)) least = traffic;
  }
  return least;
}

void require_sound(const Problem& problem, const Memories& memories, const MemoryPlan& plan) {
  for (int memory = 0; memory < std::ssize(memories.capacities); ++memory) {
    std::vector<Bytes> offsets;
    const Problem part = part_of(problem, [&](JobIndex job) {
      if (plan.memory_of[job] == memory) offsets.push_back(plan.offsets[job]);
      return plan.memory_of[job] == memory;
    });
    REQUIRE(is_valid_plan(part, offsets));
    REQUIRE(makespan_of(part, offsets) == plan.makespans[memory]);
    REQUIRE((plan.fit != Fit::Fits || plan.makespans[memory] <= memories.capacities[memory]));
  }
}

}  // namespace

TEST_CASE("the choice between two memories is nearly always the best, and its claims hold") {
  int possible = 0;
  int found = 0;
  int best = 0;
  for (std::uint64_t seed = 0; seed < cases(400); ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Problem problem = random_problem(random, {2 + random.below(5), 6, 9});
    const Bytes load = max_load_of(problem);
    Memories memories{{random.below(load + 2), random.chance(0.5) ? load : load / 2 + 1}};
    for (std::size_t job = 0; job < problem.jobs.size(); ++job)
      memories.traffic.push_back(random.below(100));
    const MemoryPlan plan = plan_in_memories(problem, {}, memories, {.threads = 1});
    require_sound(problem, memories, plan);
    const std::optional<Bytes> least = least_slow_traffic(problem, memories);
    REQUIRE((plan.fit != Fit::Impossible || !least));
    REQUIRE(plan.refusal.ends_with("short") == (plan.fit != Fit::Fits));
    Bytes traffic = 0;
    for (JobIndex job = 0; job < problem.jobs.size(); ++job)
      traffic += plan.memory_of[job] * memories.traffic[job];
    if (optimum_of(problem) <= memories.capacities[0])
      REQUIRE(std::ranges::max(plan.memory_of) == 0);
    possible += least ? 1 : 0;
    found += plan.fit == Fit::Fits ? 1 : 0;
    best += plan.fit == Fit::Fits && traffic == least ? 1 : 0;
  }
  CHECK(found == possible);
  CHECK(best >= possible * 97 / 100);
}

TEST_CASE("given memories and pins stay, and jobs that share bytes go together") {
  Random random(3);
  for (int round = 0; round < cases(8); ++round) {
    Problem problem = random_problem(random, {120, 60, 100, true});
    const Bytes load = max_load_of(problem);
    Memories memories{{load / 4, load / 3, 3 * load}};
    for (std::size_t job = 0; job < problem.jobs.size(); ++job)
      memories.given.push_back(job % 30 == 9 ? static_cast<int>(random.below(3)) : kAnyMemory);
    const MemoryPlan plan = plan_in_memories(problem, {}, memories);
    require_sound(problem, memories, plan);
    CHECK(plan.fit == Fit::Fits);
    for (std::size_t job = 9; job < problem.jobs.size(); job += 30)
      CHECK(plan.memory_of[job] == memories.given[job]);
  }
  const Problem problem{{{0, 4, 100}, {2, 9, 40}, {0, 9, 30}, {0, 9, 50}, {0, 9, 10}}, {{4, 200}}};
  Constraints constraints;
  constraints.add_alias(1, 0, 60);
  Memories memories{{90, 1000}, {1, 1000, 5, 5, 1000}};
  const MemoryPlan plan = plan_in_memories(problem, constraints, memories);
  CHECK(plan.memory_of == std::vector{1, 1, 0, 0, 1});
  CHECK((plan.offsets[1] == plan.offsets[0] + 60 && plan.offsets[4] == 200));
  memories.given = {1, 0, -1, -1, -1};
  CHECK_THROWS_WITH(plan_in_memories(problem, constraints, memories),
                    "job 1 shares bytes with job 0, but they are given different memories");
  CHECK_THROWS_WITH(plan_in_memories(problem, {}, {{90}, {}, {1, 0, 0, 0, 0}}),
                    "job 0 is given memory 1, but there is none");
}

TEST_CASE("C programs choose memories too, and are told what is short") {
  const std::array<idealloc_job, 3> jobs{{{0, 2, 64, 1}, {1, 3, 64, 1}, {2, 4, 64, 1}}};
  const idealloc_problem problem{jobs.data(), jobs.size(), nullptr, 0, 0};
  std::array<int, 3> memory_of{};
  std::array<std::int64_t, 3> offsets{};
  idealloc_result result;
  const auto plan_with = [&](std::array<std::int64_t, 2> capacities) {
    memory_of.fill(-1);
    return idealloc_plan_in_memories(&problem, nullptr, capacities.data(), 2, nullptr, nullptr,
                                     memory_of.data(), offsets.data(), &result);
  };
  CHECK(plan_with({64, 64}) == IDEALLOC_OK);
  CHECK((memory_of == std::array{0, 1, 0} && result.makespan == 128));
  CHECK(plan_with({32, 60}) == IDEALLOC_IMPOSSIBLE);
  CHECK(std::string(result.message) ==
        "no choice of memories fits: job 0 needs 64 B, but no memory that it may go to has more "
        "than 60 B: 4 B short");
}
