#include <doctest/doctest.h>

#include <set>

#include "planner/auto/slot_planners.h"
#include "planner/slots/hole_filling.h"
#include "planner/slots/min_max_heap.h"
#include "planner/strategies/flush_pass.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

// Few sizes, some of them tiny, and a steady load.
Problem heap_problem(Random& random) {
  constexpr std::array<Bytes, 7> kSizes{8, 8, 16, 1000, 1008, 1024, 3000};
  Problem problem = random_problem(random, {1, 1, 1});
  const bool constrained = random.chance(0.5);
  for (Time time = 0; time < 1500; ++time) {
    problem.jobs.push_back({time / 2, time / 2 + 1 + random.below(40), kSizes[random.below(7)],
                            constrained ? Bytes{1} << random.below(6) : 1});
  }
  if (constrained) {
    random.shuffle(problem.jobs);
    problem.pins = {{7, 32 * random.below(Bytes{500})}};
    problem.start_address = 64;
  }
  return problem;
}

// The rule, followed to the letter, for jobs without constraints.
std::vector<Job> slots_by_lists(const Problem& problem, const SlotRule& rule) {
  const Bytes max_load = max_load_of(problem);
  std::vector<Job> slots;
  std::vector<std::size_t> slot_of(problem.jobs.size());
  std::map<Bytes, std::set<std::size_t>> idle;
  std::vector<Bytes> waits;  // The sizes of the idle slots, longest wait first.
  Bytes load = 0;
  Time event = 0;
  const auto close_excess = [&] {
    while (
        static_cast<double>(std::accumulate(waits.begin(), waits.end(), Bytes{0}) -
                            static_cast<Bytes>(rule.idle_share * static_cast<double>(max_load))) >
        rule.idle_slack * static_cast<double>(max_load - load)) {
      idle[waits[0]].erase(*idle[waits[0]].rbegin());
      waits.erase(waits.begin());
    }
    ++event;
  };
  sweep(
      JobList(problem.jobs),
      [&](JobIndex index, const Job& job) {
        if (idle[job.size].empty()) {
          slot_of[index] = slots.size();
          slots.push_back({event, 0, job.size});
        } else {
          slot_of[index] = idle[job.size].extract(idle[job.size].begin()).value();
          waits.erase(std::find(waits.rbegin(), waits.rend(), job.size).base() - 1);
        }
        load += job.size;
        close_excess();
        return index;
      },
      [&](JobIndex index, Time) {
        Job& slot = slots[slot_of[index]];
        slot.upper = event;
        idle[slot.size].insert(slot_of[index]);
        waits.push_back(slot.size);
        load -= slot.size;
        close_excess();
      });
  return slots;
}

Slots slots_of(const Timeline& timeline, const SlotRule& rule) {
  Meter meter = endless_meter();
  return make_slots(timeline, rule, kMaxJobs, meter).value_or(Slots{});
}

}  // namespace

TEST_CASE("the min-max heap equals a set") {
  Random random(1);
  MinMaxHeap heap;
  std::set<std::uint32_t> expected;
  for (int step = 0; step < 200'000; ++step) {
    if (expected.empty() || random.chance(step / 500 % 2 == 0 ? 0.65 : 0.35)) {
      if (const std::uint32_t value = random.below(100'000U); expected.insert(value).second)
        heap.push(value);
    } else if (random.chance(0.5)) {
      REQUIRE(heap.take_least() == expected.extract(expected.begin()).value());
    } else {
      REQUIRE(heap.take_greatest() == expected.extract(--expected.end()).value());
    }
    REQUIRE(heap.empty() == expected.empty());
  }
}

TEST_CASE("slots are those of the rule, followed with plain lists") {
  Random random(2);
  for (int round = 0; round < 60; ++round) {
    const Problem problem =
        random_problem(random, {800, 20 + random.below(600), 1 + random.below(9)});
    const SlotRule rule{.idle_slack = random.fraction(), .idle_share = round % 2 * 0.1};
    const PackedProblem packed = pack(problem);
    const Timeline timeline(packed);
    REQUIRE(timeline.max_load() == max_load_of(problem));
    const auto same = [](const Job& a, const Job& b) {
      return a.lower == b.lower && a.upper == b.upper && a.size == b.size;
    };
    REQUIRE(std::ranges::equal(slots_of(timeline, rule).problem.jobs, slots_by_lists(problem, rule),
                               same));
  }
}

TEST_CASE("a timeline that is made in stretches gives the same slots") {
  Random random(5);
  for (int round = 0; round < 40; ++round) {
    // Each event has a time of its own, as in a trace, so that there is only one order.
    PackedProblem problem;
    for (Time job = 0; job < 3000; ++job) {
      const Time lifespan = 1 + random.below(random.chance(0.01) ? 3000 : 12);
      problem.jobs.push_back({job * 4096, (job + lifespan) * 4096 - 1 - job, 1 + random.below(40),
                              Bytes{1} << random.below(1 + round % 3)});
    }
    REQUIRE(cut_into_stretches(problem.jobs, {}, 300).size() > 5);
    const Timeline whole(problem);
    const Timeline cut(problem, 300);
    const SlotRule rule = SlotRule::draw(0.02, random);
    REQUIRE((cut.max_load() == whole.max_load() && cut.peak_time() == whole.peak_time()));
    REQUIRE(slots_of(cut, rule).by_birth == slots_of(whole, rule).by_birth);
    REQUIRE(slots_of(cut, rule).problem.jobs == slots_of(whole, rule).problem.jobs);
  }
}

TEST_CASE("the empty rule gives each job a slot, and too many slots give none") {
  Random random(3);
  const PackedProblem packed = pack(heap_problem(random));
  const Timeline timeline(packed);
  CHECK(slots_of(timeline, {}).problem.jobs.size() == packed.jobs.size());
  Meter meter = endless_meter();
  CHECK(!make_slots(timeline, {}, packed.jobs.size() - 1, meter));
}

TEST_CASE("a plan of slots, with hole filling or without, is a valid plan of the jobs") {
  Random random(4);
  std::size_t moves = 0;
  for (int round = 0; round < 80; ++round) {
    CAPTURE(round);
    const Problem problem = round % 4 == 0 ? medium_problem(random) : heap_problem(random);
    const PackedProblem packed = pack(problem);
    const Timeline timeline(packed, round % 3 == 0 ? kShortestStretch : 200);
    const SlotRule rule = SlotRule::draw(0.02, random);
    const Slots slots = slots_of(timeline, rule);
    Meter meter = endless_meter();
    const auto pass_over = [&](const Instance& instance) {
      const IndexedInstance indexed(instance);
      return flush_pass(indexed, FlushWeights::draw(random), indexed.middling_size, kMaxBytes,
                        meter);
    };
    const Conversion conversion(slots.problem);
    const Offsets whole = conversion.to_plan(pass_over(conversion.instance()).offsets).unpacked();
    REQUIRE(is_valid_plan(problem, spread_over_jobs(timeline, slots.by_birth, {whole, {}})));
    if (!HoleFiller::suits(slots.problem)) continue;
    const HoleFiller filler(timeline, slots, meter);
    const Placement large = pass_over(filler.large());
    REQUIRE(filler.forecast(large, meter) >= std::max(large.makespan, timeline.max_load()));
    const SlotPlan plan = filler.fill(large, 0, kMaxBytes, meter);
    const PackedColumn offsets = spread_over_jobs(timeline, slots.by_birth, plan);
    REQUIRE(is_valid_plan(problem, offsets));
    REQUIRE(makespan_of(packed.jobs, offsets) <= plan.makespan);
    moves += plan.moves.size();
  }
  CHECK(moves > 100);
}

TEST_CASE("each round of hole filling keeps a valid plan, and later rounds lower some") {
  Random random(5);
  int lowered = 0;
  for (int round = 0; round < 12; ++round) {
    CAPTURE(round);
    const Problem problem = heap_problem(random);
    const PackedProblem packed = pack(problem);
    const Timeline timeline(packed);
    const Slots slots = slots_of(timeline, SlotRule::first());
    if (!HoleFiller::suits(slots.problem)) continue;
    PlanLimits limits;
    limits.budget = 100'000'000;
    limits.interrupt = [] { return false; };
    Effort effort(limits);
    const auto planner = hole_filling_planner(timeline, slots, 0, random, effort.meter());
    planner->improve(effort);
    const Bytes first = planner->makespan();
    for (int turn = 0; turn < 5 && planner->makespan() > planner->lower_bound(); ++turn) {
      const Bytes before = planner->makespan();
      planner->improve(effort);
      const PackedColumn offsets = spread_over_jobs(timeline, slots.by_birth, planner->plan());
      REQUIRE(is_valid_plan(problem, offsets));
      REQUIRE(makespan_of(packed.jobs, offsets) <= planner->makespan());
      REQUIRE(planner->makespan() <= before);
    }
    lowered += planner->makespan() < first ? 1 : 0;
  }
  CHECK(lowered > 0);
}
