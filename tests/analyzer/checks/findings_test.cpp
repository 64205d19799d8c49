#include "analyzer/checks/findings.h"

#include <doctest/doctest.h>

#include <set>

#include "analyzer/heap/heap.h"
#include "analyzer/pictures/picture.h"
#include "idealloc/validate.h"
#include "support/oracles.h"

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
      for (JobIndex job = 0; job < layout.jobs.size(); ++job) {
        if (time < layout.jobs[job].lower || time >= layout.jobs[job].upper) continue;
        Window window{0, 0, 0, layout.jobs[job].size};
        for (const Window& gap :
             layout.gaps.contains(job) ? layout.gaps.at(job) : std::vector<Window>{}) {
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
    const GapMap gaps = round % 2 == 0 ? GapMap{} : random_gaps(problem, random);
    const Layout layout{problem.jobs, offsets, gaps, problem.start_address};
    const Findings findings = examine(layout);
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

TEST_CASE("page figures equal sets of pages") {
  Random random(2);
  for (int round = 0; round < 100; ++round) {
    Table table;
    table.problem = random_problem(random, {30, 20, 10'000});
    table.trace.emplace();
    const std::vector<Bytes> addresses = fit_by_graph(table.problem, identity_order(30), false);
    std::map<Time, std::set<Bytes>> pages_at;
    std::set<Bytes> ever;
    for (JobIndex index = 0; index < 30; ++index) {
      const Job& job = table.jobs()[index];
      table.requested.push_back(job.size);
      table.trace->blocks.push_back({static_cast<std::uint64_t>(addresses[index])});
      for (Bytes page = addresses[index] / 4096; page * 4096 < addresses[index] + job.size;
           ++page) {
        ever.insert(page);
        for (Time time = job.lower; time < job.upper; ++time) pages_at[time].insert(page);
      }
    }
    Bytes peak = 0;
    for (const auto& [time, pages] : pages_at) peak = std::max(peak, std::ssize(pages));
    const HeapFigures heap = measure_heap(table);
    REQUIRE((heap.peak_page_bytes == 4096 * peak &&
             heap.ever_page_bytes == 4096 * std::ssize(ever) && heap.collisions == 0));
  }
}

TEST_CASE("a picture keeps the largest buffers, and merges the rest") {
  Table table;
  table.problem.jobs = {{0, 4, 50}, {0, 2, 25}, {3, 4, 1}};
  table.offsets = {0, 50, 50};
  PoolAnalysis pool;
  pool.findings = examine(layout_of(table));
  const Picture picture = compose_picture(table, pool, {1, 100, 2, 1});
  CHECK(picture.shown == Order{0});
  CHECK(picture.load == std::vector<Bytes>{75, 75, 50, 51});
  CHECK(picture.grid == std::vector<std::uint8_t>{80, 2});  // 25 and 0.5 of 79.5 bytes.
}
