#include <doctest/doctest.h>

#include "core/validator/overlaps.h"
#include "support/oracles.h"

using namespace idealloc;
using namespace idealloc::test;

TEST_CASE("a survey in stretches finds what a comparison of all pairs does") {
  Random random(1);
  int overlapping = 0;
  int cut = 0;
  for (int round = 0; round < 400; ++round) {
    Problem problem;
    for (Time job = 0; job < 300; ++job) {
      const Time lower = job * (1 + round % 70) / 2;
      const Time lifespan = (1 + round % 70) * (1 + random.below(random.chance(0.01) ? 200 : 3));
      problem.jobs.push_back({lower, lower + lifespan, 1 + random.below(8)});
    }
    if (round % 2 == 0) random.shuffle(problem.jobs);
    std::vector<Bytes> offsets;
    for (Bytes job = 0; job < 300; ++job) offsets.push_back(8 * job);
    for (int moved = 0; moved < 15; ++moved)
      offsets[random.below(300U)] = offsets[random.below(300U)];
    std::uint64_t conflicts = 0;
    for (std::size_t a = 0; a < problem.jobs.size(); ++a) {
      for (std::size_t b = 0; b < a; ++b) conflicts += conflict(problem.jobs[a], problem.jobs[b]);
    }
    const JobList jobs(problem.jobs);
    const Survey found = survey(jobs, PackedColumn(offsets), 40);
    REQUIRE(found.may_overlap == !is_valid_plan(problem, offsets));
    REQUIRE((found.conflicts == conflicts && found.peak.load == max_load_of(problem)));
    REQUIRE(found.peak.time == find_peak(jobs).time);
    overlapping += found.may_overlap ? 1 : 0;
    cut += cut_into_stretches(jobs, birth_order(jobs), 40).size() > 3 ? 1 : 0;
  }
  CHECK((overlapping > 60 && overlapping < 340 && cut > 300));
}
