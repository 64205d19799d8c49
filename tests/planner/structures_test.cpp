// The planner's data structures and reductions, each against the obvious way.
#include <doctest/doctest.h>

#include <cmath>

#include "planner/indexes/contour.h"
#include "planner/indexes/fit_index.h"
#include "planner/indexes/load_tree.h"
#include "planner/model/approximate.h"
#include "planner/model/conversion.h"
#include "planner/model/elementary.h"
#include "planner/reductions/reduction.h"
#include "planner/repair/squeeze_in.h"
#include "planner/skyline/ranks.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

Span random_span(Random& random, Section sections) {
  const Section first = random.below(sections);
  return {first, first + 1 + random.below(sections - first)};
}

Problem medium_problem(Random& random) {
  const bool alignments = random.chance(0.5);
  return random_problem(
      random, {200 + random.below(400), 5 + random.below(900), 4 + random.below(60), alignments,
               random.chance(0.5) ? 0 : random.below(150)});
}

}  // namespace

TEST_CASE("first-fit and best-fit give the interference graph's offsets") {
  Random random(1);
  for (int round = 0; round < 150; ++round) {
    const Problem problem = medium_problem(random);
    const Conversion conversion(problem);
    Order free_jobs = identity_order(problem.jobs.size());
    for (const Pin& pin : problem.pins) std::erase(free_jobs, pin.job);
    Order order = round % 2 == 0 ? conversion.big_rocks_order() : identity_order(free_jobs.size());
    for (const FitRule rule : {FitRule::First, FitRule::Best}) {
      Meter meter = endless_meter();
      REQUIRE(conversion.to_plan(
                  fit_in_order(conversion.instance(), order, rule, kMaxBytes, meter).offsets) ==
              fit_by_graph(problem, pick(free_jobs, order), rule == FitRule::Best));
    }
  }
}

TEST_CASE("sections keep every conflict") {
  Random random(2);
  const Problem problem = random_problem(random, {200, 150, 9});
  const Conversion conversion(problem);
  const std::vector<Item>& items = conversion.instance().items;
  for (std::size_t a = 0; a < items.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b)
      REQUIRE(items[a].meets(items[b]) == conflict(problem.jobs[a], problem.jobs[b]));
  }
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
  std::vector<Item> items;
  for (int made = 0; made < 700; ++made)
    items.push_back({random_span(random, 90), 1 + random.below(20)});
  const SpanTree tree(items);
  SpanPool pool(tree, [](JobIndex job) { return Rank{job} + 1; });
  std::vector<bool> removed(items.size());
  for (int step = 0; step < 2000; ++step) {
    const Span valley = random_span(random, 90);
    const Bytes max_size = 1 + random.below(25);
    JobIndex expected = SpanPool::kNone;
    for (JobIndex job = 0; job < items.size(); ++job) {
      if (!removed[job] && valley.holds(items[job]) && items[job].size <= max_size) expected = job;
    }
    const auto position =
        pool.find(SpanBounds::within(valley), max_size, [](JobIndex) { return true; });
    REQUIRE((position == SpanPool::kNone ? position : pool.entry(position).index) == expected);
    if (position == SpanPool::kNone) continue;
    pool.remove(position);
    removed[expected] = true;
  }
}

TEST_CASE("every recipe, reduction and squeeze gives a valid plan") {
  Random random(5);
  int squeezed = 0;
  for (int round = 0; round < 120; ++round) {
    const Problem problem = medium_problem(random);
    const Conversion conversion(problem);
    const Instance& instance = conversion.instance();
    const IndexedInstance indexed(instance);
    Meter meter = endless_meter();
    const auto pass_over = [&](const Instance& some) {
      const IndexedInstance own(some);
      const Recipe recipe = Recipe::draw(own, 0.05, random);
      return ranked_pass(own, recipe_ranking(own, recipe, {}, random), recipe.rule, kMaxBytes,
                         meter);
    };
    const Placement placement = pass_over(instance);
    REQUIRE(is_valid_plan(problem, conversion.to_plan(placement.offsets)));
    REQUIRE(settle(instance, placement.offsets).makespan <= placement.makespan);
    for (const Reduction& reduction :
         {without_alignment(instance), fuse_rectangles(instance, random, meter),
          link_chains(indexed, {0.1, 0.3, 0.5}, meter)}) {
      REQUIRE(is_valid_plan(
          problem,
          conversion.to_plan(reduction.expand(instance, pass_over(reduction.instance)).offsets)));
    }
    SqueezeIn search(indexed, random);
    search.start(placement.offsets, placement.makespan - 3);
    Meter limited(3'000'000, meter.interrupt());
    const Placement lower = search.resume(limited);
    if (!lower.exists()) continue;
    REQUIRE((lower.makespan <= placement.makespan - 3 &&
             is_valid_plan(problem, conversion.to_plan(lower.offsets))));
    ++squeezed;
  }
  CHECK(squeezed > 40);
}

TEST_CASE("equal sizes are coloured without fragmentation") {
  Random random(6);
  const Problem problem = random_problem(random, {500, 200, 1});
  const Conversion conversion(problem);
  const Placement placement = place_elementary(conversion.instance()).value_or(Placement{});
  CHECK(is_valid_plan(problem, placement.offsets));
  CHECK(placement.makespan == max_load_of(problem));
}

TEST_CASE("our logarithms and powers are close to libm's") {
  for (const double x : {1e-9, 0.3, 1.0, 1.41, 1.42, 7.0, 9e18}) {
    CHECK(log2_of(x) == doctest::Approx(std::log2(x)).epsilon(1e-8));
    CHECK(power_of(x, -1.7) / std::pow(x, -1.7) == doctest::Approx(1).epsilon(1e-7));
  }
}
