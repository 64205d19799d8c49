// Each index against the obvious way.
#include <doctest/doctest.h>

#include "planner/indexes/contour.h"
#include "planner/indexes/fit_index.h"
#include "planner/indexes/load_tree.h"
#include "planner/indexes/span_tree.h"
#include "planner/indexes/wall_index.h"
#include "planner/instance/conversion.h"
#include "support/oracles.h"
#include "support/sanitizers.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

Span random_span(Random& random, Section sections) {
  const Section first = random.below(sections);
  return {first, first + 1 + random.below(sections - first)};
}

}  // namespace

TEST_CASE("first-fit and best-fit give the interference graph's offsets") {
  Random random(1);
  for (int round = 0; round < cases(150); ++round) {
    const Problem problem = medium_problem(random);
    const PackedProblem packed = pack(problem);
    const Conversion conversion(packed);
    Order free_jobs = identity_order(problem.jobs.size());
    for (const Pin& pin : problem.pins) std::erase(free_jobs, pin.job);
    Order order = round % 2 == 0 ? conversion.big_rocks_order() : identity_order(free_jobs.size());
    for (const FitRule rule : {FitRule::First, FitRule::Best}) {
      Meter meter = endless_meter();
      REQUIRE(
          conversion
              .to_plan(fit_in_order(conversion.instance(), order, rule, kMaxBytes, meter).offsets)
              .unpacked() == fit_by_graph(problem, pick(free_jobs, order), rule == FitRule::Best));
    }
  }
}

TEST_CASE("fitting the rest in is first-fit by area, with the others pinned") {
  Random random(2);
  for (int round = 0; round < cases(100); ++round) {
    Problem problem = medium_problem(random);
    const PackedProblem packed = pack(problem);
    const Conversion conversion(packed);
    const Instance& instance = conversion.instance();
    Order free_jobs = identity_order(problem.jobs.size());
    for (const Pin& pin : problem.pins) std::erase(free_jobs, pin.job);
    Meter meter = endless_meter();
    Offsets offsets =
        fit_in_order(instance, identity_order(instance.size()), FitRule::Best, kMaxBytes, meter)
            .offsets;
    Order placed;
    Order rest;
    for (JobIndex job = 0; job < instance.size(); ++job) {
      if (job == 0 || random.chance(0.5)) {
        rest.push_back(job);
      } else {
        placed.push_back(job);
        problem.pins.push_back({free_jobs[job], offsets[job]});
      }
    }
    std::ranges::stable_sort(rest, std::greater{},
                             [&](JobIndex job) { return instance.jobs[job].area(); });
    const Placement whole = fit_the_rest(instance, placed, pick(offsets, placed), kMaxBytes, meter);
    REQUIRE(conversion.to_plan(whole.offsets).unpacked() ==
            fit_by_graph(problem, pick(free_jobs, rest), false));
    const Bytes first_top = whole.offsets[rest[0]] + instance.jobs[rest[0]].size;
    REQUIRE(!fit_the_rest(instance, placed, pick(offsets, placed), first_top, meter).exists());
  }
}

TEST_CASE("very many jobs are fitted in by stretches, and none could lie lower") {
  Random random(7);
  Problem problem;
  for (Time time = 0; time < 33'000; ++time) {
    const Time life = 1 + random.below(random.chance(0.002) ? Time{15'000} : Time{20});
    problem.jobs.push_back({time, time + life, 1 + random.below(Bytes{8})});
  }
  const PackedProblem packed = pack(problem);
  const Conversion conversion(packed);
  Meter meter = endless_meter();
  const Placement whole = fit_the_rest(conversion.instance(), {5}, {3}, kMaxBytes, meter);
  CHECK(whole.offsets[5] == 3);
  Order live;
  std::vector<Order> neighbours(problem.jobs.size());
  for (JobIndex job = 0; job < problem.jobs.size(); ++job) {
    std::erase_if(live,
                  [&](JobIndex old) { return problem.jobs[old].upper <= problem.jobs[job].lower; });
    for (const JobIndex old : live) neighbours[old].push_back(job);
    neighbours[job] = live;
    live.push_back(job);
  }
  const auto is_free = [&](JobIndex job, Bytes offset) {
    return std::ranges::none_of(neighbours[job], [&](JobIndex other) {
      return collide(problem.jobs[job], offset, problem.jobs[other], whole.offsets[other]);
    });
  };
  for (JobIndex job = 0; job < problem.jobs.size(); ++job) {
    const Bytes offset = whole.offsets[job];
    REQUIRE(is_free(job, offset));
    if (job != 5 && offset > 0) REQUIRE(!is_free(job, random.below(offset)));
  }
  CHECK(!fit_the_rest(conversion.instance(), {5}, {3}, whole.makespan, meter).exists());
}

TEST_CASE("the load tree and the contour equal plain arrays") {
  Random random(3);
  for (const Section sections : {1U, 7U, 64U, 9000U}) {
    std::vector<Bytes> loads(sections);
    std::vector<Bytes> heights(sections);
    LoadTree tree(loads);
    Contour contour(sections);
    for (int step = 0; step < 500; ++step) {
      const Span span = random_span(random, sections);
      const Bytes size = random.below(50);
      const auto highest = std::max_element(loads.begin() + span.first, loads.begin() + span.end);
      REQUIRE(
          (tree.highest(span).section == highest - loads.begin() && tree.max(span) == *highest));
      tree.add(span, size);
      for (Section at = span.first; at < span.end; ++at) loads[at] += size;
      contour.stack(span, [&](Bytes floor) {
        REQUIRE(floor ==
                *std::max_element(heights.begin() + span.first, heights.begin() + span.end));
        std::fill(heights.begin() + span.first, heights.begin() + span.end, floor + size);
        return floor + size;
      });
    }
  }
}

TEST_CASE("the span pool finds the best rank") {
  Random random(4);
  std::vector<FreeJob> jobs;
  for (int made = 0; made < 700; ++made)
    jobs.push_back({random_span(random, 90), 1 + random.below(20)});
  const SpanTree tree(jobs);
  SpanPool pool(tree, [](JobIndex job) { return Rank{job} + 1; });
  std::vector<bool> removed(jobs.size());
  for (int step = 0; step < 2000; ++step) {
    const Span valley = random_span(random, 90);
    const Bytes max_size = 1 + random.below(25);
    JobIndex expected = SpanPool::kNone;
    for (JobIndex job = 0; job < jobs.size(); ++job) {
      if (!removed[job] && valley.holds(jobs[job]) && jobs[job].size <= max_size) expected = job;
    }
    const auto position =
        pool.find(SpanBounds::within(valley), max_size, [](JobIndex) { return true; });
    REQUIRE((position == SpanPool::kNone ? position : pool.entry(position).index) == expected);
    if (position == SpanPool::kNone) continue;
    pool.remove(position);
    removed[expected] = true;
  }
}

TEST_CASE("the wall index visits exactly the matches, nearest first") {
  Random random(7);
  for (const JobIndex count : {1U, 15U, 16U, 256U, 700U, 4096U}) {
    Instance instance;
    instance.sections = 300;
    for (JobIndex made = 0; made < count; ++made)
      instance.jobs.push_back({random_span(random, 300), 1 + random.below(20)});
    for (const bool mirrored : {false, true}) {
      const auto span_of = [&](JobIndex job) {
        const Span span = instance.jobs[job];
        return mirrored ? Span{300 - span.end, 300 - span.first} : span;
      };
      WallIndex index(instance, mirrored);
      Order left = order_by(count, [&](JobIndex job) { return span_of(job).first; });
      while (!left.empty()) {
        const Span ends = random_span(random, 300);
        const WallIndex::Query query{random_span(random, 300), ends.first, ends.end,
                                     1 + random.below(25)};
        Order expected = left;
        std::erase_if(expected, [&](JobIndex job) {
          return !query.firsts.covers(span_of(job).first) || span_of(job).end < query.min_end ||
                 span_of(job).end > query.max_end || instance.jobs[job].size > query.max_size;
        });
        Order visited;
        REQUIRE(index.scan(query, UINT32_MAX, [&](JobIndex job) {
          visited.push_back(job);
          return true;
        }));
        REQUIRE(visited == expected);
        const auto removed = left.begin() + random.below(std::ssize(left));
        index.remove(*removed);
        left.erase(removed);
      }
    }
  }
}
