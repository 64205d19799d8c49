#include <doctest/doctest.h>

#include <deque>
#include <map>

#include "idealloc/plan.h"
#include "idealloc/validate.h"
#include "planner/auto/effort.h"
#include "planner/sweeps/heap.h"
#include "planner/sweeps/sweep_planner.h"
#include "support/sanitizers.h"

using namespace idealloc;

namespace {

// Messages wait in a queue that has room for so many bytes, above a table that lasts.
Problem full_queue(std::size_t messages, Bytes room, Random random) {
  Problem problem{{{0, 2 * static_cast<Time>(messages), 4096}}};
  std::deque<std::size_t> waiting;
  Time now = 1;
  for (Bytes load = 0; problem.jobs.size() < messages; load += problem.jobs.back().size) {
    const Bytes size = 16 * (1 + random.below(200));
    for (; load + size > room; waiting.pop_front()) {
      load -= problem.jobs[waiting.front()].size;
      problem.jobs[waiting.front()].upper = now++;
    }
    waiting.push_back(problem.jobs.size());
    problem.jobs.push_back({now++, 2 * static_cast<Time>(messages), size});
  }
  return problem;
}

}  // namespace

TEST_CASE("a swept heap lists the gaps that a map of its blocks has") {
  Random random(1);
  SweptHeap heap(0, 1 << 20);
  std::map<Bytes, SweptHeap::Handle> blocks{{-1, SweptHeap::kFloor}};
  for (int step = 0; step < 4000; ++step) {
    const auto chosen = std::next(blocks.begin(), random.below(std::ssize(blocks)));
    const Bytes low = heap[chosen->second].high;
    const Bytes gap =
        (std::next(chosen) != blocks.end() ? std::next(chosen)->first : 1 << 20) - low;
    if (random.chance(0.4) && chosen != blocks.begin()) {
      heap.remove(chosen->second);
      blocks.erase(chosen);
    } else if (gap > 0) {
      const Bytes start = low + random.below(gap);
      blocks[start] =
          heap.add(chosen->second, start, start + 1 + random.below(low + gap - start), 0);
    }
    const Bytes wanted = 1 + random.below(Bytes{1} << random.below(16));
    std::vector<Bytes> expected;
    for (auto block = blocks.begin(); block != blocks.end(); ++block) {
      const Bytes end = std::next(block) != blocks.end() ? std::next(block)->first : 1 << 20;
      if (end - heap[block->second].high >= wanted) expected.push_back(heap[block->second].high);
    }
    std::vector<Bytes> found;
    heap.for_each_gap(wanted, INT32_MAX, [&](SweptHeap::Handle block) {
      if (heap[heap[block].above].low - heap[block].high >= wanted)
        found.push_back(heap[block].high);
      return true;
    });
    std::ranges::sort(found);
    REQUIRE(found == expected);
  }
}

TEST_CASE("sweeps give valid plans of random problems, with any alignments and any budget") {
  for (std::uint64_t seed = 0; seed < 60; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Problem problem;
    problem.start_address = seed % 3 == 0 ? random.below(100) : 0;
    for (int job = 0; job < 400; ++job) {
      const Time lower = random.below(300);
      const Bytes alignment = seed % 3 == 0 ? 1 + random.below(12) : 1;
      problem.jobs.push_back(random.chance(0.01) ? Job{0, 400, 48, alignment}
                                                 : Job{lower, lower + 1 + random.below(40),
                                                       16 + 16 * random.below(30), alignment});
    }
    const PackedProblem packed = pack(problem);
    const SweepPlanner planner(packed);
    const Interrupt never = [] { return false; };
    Meter meter(seed % 2 == 0 ? 1000 : 10'000'000, never);
    Meter endless = endless_meter();
    for (const Placement& placement : {planner.by_neighbours(0, kMaxBytes, random, meter),
                                       planner.as_ring(0, 1 << 20, endless)}) {
      REQUIRE(placement.exists());
      const Verdict verdict = validate(problem, placement.offsets);
      CHECK((verdict.valid && verdict.makespan == placement.makespan));
      // A trace has no alignments, and relies on this.
      CHECK((seed % 3 == 0 || std::ranges::all_of(placement.offsets,
                                                  [](Bytes offset) { return offset % 16 == 0; })));
    }
    CHECK(!planner.by_neighbours(0, 1000, random, endless).exists());
  }
}

TEST_CASE("a full queue wastes no more than one message, whatever its length and the threads") {
  for (const std::size_t messages : {30'000, 520'000}) {
    if (test::kIsSanitized && messages > 30'000) continue;
    const Problem problem = full_queue(messages, 300'000, Random(messages));
    const Plan result = plan(problem, {});
    CHECK(validate(problem, result.offsets).valid);
    CHECK(result.makespan - result.max_load <= 3400);
    CHECK(plan(problem, {.threads = 1}).offsets == result.offsets);
  }
}

TEST_CASE("a long problem with page alignments is planned no worse than by big-rocks-first") {
  if (test::kIsSanitized) return;
  Random random(2);
  Problem problem;
  for (Time time = 0; time < 510'000; ++time)
    problem.jobs.push_back({time, time + 1 + random.below(60), 16 + 16 * random.below(40),
                            random.chance(0.3) ? 4096 : 16});
  CHECK(plan(problem, {}).makespan <= plan(problem, {.algorithm = "slff"}).makespan);
}

TEST_CASE("only the default search stops near the bound") {
  for (const bool has_goal : {false, true}) {
    PlanLimits limits;
    limits.has_goal = has_goal;
    limits.budget = 1'000'000;
    limits.lower_bound = 1'000'000;
    limits.interrupt = [] { return false; };
    Effort effort(limits);
    effort.meter().spend(500'000);
    constexpr std::size_t kJobs = 1'000'000;
    CHECK((!effort.is_close_enough(1'000'200, kJobs) && !effort.is_close_enough(1'000'050, kJobs)));
    effort.meter().spend(20'000);
    CHECK(effort.is_close_enough(1'000'050, kJobs) == !has_goal);
  }
}

TEST_CASE("a problem of a graph's size is searched for longer near the bound") {
  PlanLimits limits;
  limits.budget = 1'000'000;
  limits.lower_bound = 1'000'000;
  limits.interrupt = [] { return false; };
  Effort effort(limits);
  constexpr std::size_t kJobs = 30'000;
  CHECK(!effort.is_close_enough(1'000'050, kJobs));
  effort.meter().spend(50'000);
  CHECK(!effort.is_close_enough(1'000'050, kJobs));
  effort.meter().spend(50'000);
  CHECK(effort.is_close_enough(1'000'050, kJobs));
}
