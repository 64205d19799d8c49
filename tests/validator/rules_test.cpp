#include <doctest/doctest.h>

#include <set>

#include "analyzer/explain.h"
#include "core/validator/live_ranges.h"
#include "core/validator/rules.h"
#include "idealloc/validate.h"
#include "support/constrained.h"

using namespace idealloc;
using namespace idealloc::test;

namespace {

GapMap random_gaps(const Problem& problem, Random& random) {
  GapMap gaps;
  for (JobIndex index = 0; index < problem.jobs.size(); ++index) {
    const Job& job = problem.jobs[index];
    for (Time time = job.lower; time < job.upper; ++time) {
      const Bytes low = random.below(job.size);
      if (random.chance(0.15))
        gaps[index].push_back({time, time + 1, low, low + random.below(job.size - low + 1)});
    }
  }
  return gaps;
}

// Looks at every byte at every time.
struct Census {
  Bytes max_load = 0;
  std::set<std::pair<JobIndex, JobIndex>> conflicts;
  std::set<std::pair<JobIndex, JobIndex>> collisions;

  Census(const Layout& layout, Time end) {
    for (Time time = -3; time < end; ++time) {
      std::vector<std::pair<JobIndex, Bytes>> used;
      for (JobIndex job = 0; job < layout.problem.jobs.size(); ++job) {
        if (time < layout.problem.jobs[job].lower || time >= layout.problem.jobs[job].upper)
          continue;
        Window window{0, 0, 0, layout.problem.jobs[job].size};
        for (const Window& gap : layout.problem.gaps.contains(job) ? layout.problem.gaps.at(job)
                                                                   : std::vector<Window>{}) {
          if (gap.lower == time) window = gap;
        }
        for (Bytes byte = window.low; byte < window.high; ++byte)
          used.emplace_back(job, layout.offsets[job] + byte);
      }
      max_load = std::max(max_load, std::ssize(used));
      for (const auto& [a, a_address] : used) {
        for (const auto& [b, b_address] : used) {
          if (a < b) conflicts.emplace(a, b);
          if (a < b && a_address == b_address) collisions.emplace(a, b);
        }
      }
    }
  }
};

}  // namespace

TEST_CASE("findings equal a census, on valid and broken plans, with and without gaps") {
  Random random(1);
  int valid = 0;
  for (int round = 0; round < 1000; ++round) {
    const Problem problem = random_problem(random, {1 + random.below(16), 12, 5, round % 3 == 0});
    std::vector<Bytes> offsets = fit_by_graph(problem, identity_order(problem.jobs.size()), false);
    for (int moves = random.below(4); moves > 0; --moves)
      offsets[random.below(offsets.size())] = random.below(12);
    PackedProblem packed = pack(problem);
    if (round % 2 == 1) packed.gaps = random_gaps(problem, random);
    const PackedColumn column(offsets);
    const Layout layout{packed, column};
    const Findings findings = measure(layout);
    const Census census(layout, 24);
    REQUIRE(findings.peak.load == census.max_load);
    REQUIRE(findings.conflicts == census.conflicts.size());
    REQUIRE(findings.collisions.count == census.collisions.size());
    REQUIRE(findings.makespan == makespan_of(problem, offsets));
    std::vector<bool> collides(census.collisions.empty() ? 0 : offsets.size());
    for (const auto& [a, b] : census.collisions) collides[a] = collides[b] = true;
    REQUIRE(findings.collides == collides);
    REQUIRE(findings.collisions.first.empty() == census.collisions.empty());
    for (const Collision& named : findings.collisions.first)
      REQUIRE(census.collisions.contains(std::minmax(named.first, named.second)));
    REQUIRE(validate(problem, offsets).valid == is_valid_plan(problem, offsets));
    valid += findings.is_valid() ? 1 : 0;
  }
  CHECK((valid > 200 && valid < 800));
}

TEST_CASE("validate minds pins, capacity, range and count") {
  const Problem problem{{{0, 2, 4}, {1, 3, 4}}, {{0, 0}}};
  const auto reason = [&](std::vector<Bytes> offsets, Bytes capacity) {
    return validate(problem, offsets, capacity).reason;
  };
  CHECK(reason({0, 4}, 8).empty());
  CHECK(reason({0, 4}, 7) == "job 1 at offset 4 exceeds the capacity");
  CHECK(reason({4, 0}, 8) == "job 0 at offset 4 is pinned at 0");
  CHECK(reason({0, -4}, 8) == "job 1 at offset -4 is out of range");
  CHECK(reason({0}, 8) == "1 offsets for 2 jobs");
}

TEST_CASE("the live ranges equal a map, whether addresses come again or not") {
  Random random(3);
  for (const Bytes addresses : {Bytes{40}, Bytes{5000}, Bytes{1} << 40}) {
    LiveRanges ranges;
    std::map<Bytes, Bytes> low_by_high;
    std::vector<std::pair<Bytes, LiveRanges::Number>> live;
    for (int step = 0; step < 400'000; ++step) {
      if (!live.empty() && random.chance(step / 4000 % 2 == 0 ? 0.25 : 0.6)) {
        std::swap(live.back(), live[random.below(live.size())]);
        low_by_high.erase(live.back().first);
        ranges.remove(live.back().second);
        live.pop_back();
        continue;
      }
      const Bytes low = random.below(addresses);
      const Bytes high = low + 1 + random.below(random.chance(0.98) ? 2 : 300);
      const auto above = low_by_high.upper_bound(low);
      const LiveRanges::Number number = ranges.add(low, high);
      REQUIRE((number == LiveRanges::kCollision) ==
              (above != low_by_high.end() && above->second < high));
      if (number == LiveRanges::kCollision) continue;
      low_by_high[high] = low;
      live.emplace_back(high, number);
    }
  }
}

TEST_CASE("with links, exactly the overlaps that nothing allows are collisions") {
  Random random(2);
  int valid = 0;
  for (int round = 0; round < 4000; ++round) {
    const PackedProblem problem = random_constrained(random, {2 + random.below(11), 8, 5});
    std::vector<Bytes> offsets;
    for (std::size_t job = 0; job < problem.jobs.size(); ++job) offsets.push_back(random.below(25));
    for (const Link& link : problem.links) {
      const Bytes rise = link.kind == Link::Kind::Overlap ? -link.bytes : link.bytes;
      if (random.chance(0.9)) offsets[link.job] = std::max<Bytes>(offsets[link.other] + rise, 0);
    }
    if (random.chance(0.1)) offsets[0] = kNoOffset;
    Findings findings;
    try {
      findings = measure({problem, PackedColumn(offsets)});
    } catch (const Error& error) {
      REQUIRE(std::string(error.what()).find("but aliases put it") != std::string::npos);
      continue;
    }
    const auto collisions = collisions_of(problem, offsets);
    REQUIRE(findings.collisions.count == collisions.size());
    std::vector<bool> collides(collisions.empty() ? 0 : offsets.size());
    for (const auto& [a, b] : collisions) collides[a] = collides[b] = true;
    REQUIRE(findings.collides == collides);
    REQUIRE(findings.collisions.first.empty() == collisions.empty());
    for (const Collision& named : findings.collisions.first)
      REQUIRE(collisions.contains(std::minmax(named.first, named.second)));
    REQUIRE(findings.is_valid() == is_valid_plan(problem, offsets));
    if (findings.is_valid()) REQUIRE(findings.peak.load <= findings.makespan);
    valid += findings.is_valid() ? 1 : 0;
  }
  CHECK((valid > 500 && valid < 3000));
}
