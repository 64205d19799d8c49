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

// By memory.
std::vector<Bytes> traffic_with(const Memories& memories, const std::vector<int>& memory_of) {
  std::vector<Bytes> traffic(memories.capacities.size());
  for (JobIndex job = 0; job < memory_of.size(); ++job)
    traffic[memory_of[job]] += memories.traffic[job];
  return traffic;
}

// Tries every choice. Empty if none fits.
std::vector<Bytes> best_traffic(const Problem& problem, const Memories& memories) {
  const int count = static_cast<int>(memories.capacities.size());
  std::vector<Bytes> best;
  for (std::vector<int> choice(problem.jobs.size());;) {
    bool is_better = traffic_with(memories, choice) > best;
    for (int memory = 0; is_better && memory < count; ++memory) {
      const auto is_in = [&](JobIndex job) { return choice[job] == memory; };
      is_better = optimum_of(part_of(problem, is_in)) <= memories.capacities[memory];
    }
    if (is_better) best = traffic_with(memories, choice);
    auto digit = choice.begin();
    for (; digit != choice.end() && ++*digit == count; ++digit) *digit = 0;
    if (digit == choice.end()) return best;
  }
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

TEST_CASE("the choice for a few buffers is the best, or is proven not to exist") {
  int possible = 0;
  for (std::uint64_t seed = 0; seed < cases(1500); ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Problem problem = random_problem(random, {2 + random.below(5), 6, 9, random.chance(0.4)});
    const Bytes load = max_load_of(problem);
    Memories memories{{random.below(load + 2), random.below(load + 2)}};
    if (random.chance(0.5)) memories.capacities.push_back(random.below(load + 2));
    for (std::size_t job = 0; job < problem.jobs.size(); ++job)
      memories.traffic.push_back(random.below(100));
    const MemoryPlan plan = plan_in_memories(problem, {}, memories, {.threads = 1});
    require_sound(problem, memories, plan);
    const std::vector<Bytes> best = best_traffic(problem, memories);
    REQUIRE(plan.fit == (best.empty() ? Fit::Impossible : Fit::Fits));
    REQUIRE(plan.refusal.ends_with("short") == best.empty());
    if (best.empty()) continue;
    ++possible;
    REQUIRE(traffic_with(memories, plan.memory_of) == best);
  }
  CHECK(possible > cases(1500) / 3);
}

TEST_CASE("an aligned problem's choice is as good as that of its padded sizes") {
  for (std::uint64_t seed = 0; seed < cases(6); ++seed) {
    Random random(seed);
    Problem problem = random_problem(random, {120, 60, 200});
    Problem padded = problem;
    Memories memories{{max_load_of(problem) / 128 * 64, 1 << 30}};
    for (JobIndex job = 0; job < problem.jobs.size(); ++job) {
      problem.jobs[job].alignment = 64;
      padded.jobs[job].size = (padded.jobs[job].size + 63) / 64 * 64;
      memories.traffic.push_back(random.below(2000));
    }
    const auto fast_traffic = [&](const Problem& one) {
      return traffic_with(memories, plan_in_memories(one, {}, memories).memory_of)[0];
    };
    CHECK(fast_traffic(problem) >= fast_traffic(padded));
  }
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
