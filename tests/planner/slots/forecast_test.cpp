#include "planner/slots/forecast.h"

#include <doctest/doctest.h>

#include <set>
#include <tuple>

#include "core/jobs/random.h"

using namespace idealloc;

namespace {

constexpr Section kSections = 60;
constexpr Bytes kHeight = 40;

Span random_span(Random& random) {
  const Section first = random.below(kSections);
  return {first, first + 1 + random.below(std::min(kSections - first, Section{25}))};
}

std::vector<Obstacle> scattered(Random& random) {
  std::vector<Obstacle> placed;
  for (int tries = 0; tries < 60; ++tries) {
    const Bytes low = random.below(kHeight - 8);
    const Obstacle job{random_span(random), low, low + 1 + random.below(Bytes{8})};
    const auto collides = [&](const Obstacle& other) {
      return other.meets(job) && other.low < job.high && job.low < other.high;
    };
    if (std::ranges::none_of(placed, collides)) placed.push_back(job);
  }
  return placed;
}

using ByteHoles = std::multiset<std::tuple<Bytes, Section, Section>>;

ByteHoles holes_byte_by_byte(const std::vector<Obstacle>& placed) {
  ByteHoles holes;
  for (Bytes byte = 0; byte < kHeight; ++byte) {
    Section since = 0;
    for (Section now = 0; now < kSections; ++now) {
      const auto takes = [&](const Obstacle& job) {
        return job.covers(now) && job.low <= byte && byte < job.high;
      };
      if (std::ranges::none_of(placed, takes)) continue;
      if (since < now) holes.emplace(byte, since, now);
      since = now + 1;
    }
  }
  return holes;
}

// Two large jobs leave a hole of 100 bytes between them, under a third. A fourth lies on top for
// just that time, so the load is 700 throughout, with small jobs that follow each other.
Bytes forecast_with_hole(Section length) {
  constexpr Section kEnd = 1000;
  constexpr Section kLife = 8;
  const std::vector<Obstacle> placed{{{0, 400}, 0, 100},
                                     {{400 + length, kEnd}, 0, 100},
                                     {{0, kEnd}, 100, 600},
                                     {{400, 400 + length}, 600, 700}};
  std::vector<FreeJob> large;
  large.reserve(placed.size());
  for (const Obstacle& job : placed) large.push_back({job, job.high - job.low});
  std::vector<FreeJob> small;
  for (Section first = 0; first < kEnd; first += kLife)
    small.push_back({{first, first + kLife}, 100});
  return Forecast(large, small, kEnd).makespan(placed);
}

}  // namespace

TEST_CASE("the holes of a placement are those that a look at every byte finds") {
  Random random(1);
  for (int round = 0; round < 200; ++round) {
    CAPTURE(round);
    const std::vector<Obstacle> placed = scattered(random);
    ByteHoles found;
    for (const Obstacle& hole : holes_before(placed)) {
      for (Bytes byte = hole.low; byte < hole.high; ++byte)
        found.emplace(byte, hole.first, hole.end);
    }
    REQUIRE(found == holes_byte_by_byte(placed));
  }
}

TEST_CASE("a forecast counts a hole as waste unless it outlasts the small jobs") {
  CHECK(forecast_with_hole(4) == 800);
  CHECK(forecast_with_hole(12) == 800);
  CHECK(forecast_with_hole(24) == 750);
  CHECK(forecast_with_hole(100) == 700);
}
