#include "traces/shapes.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

namespace idealloc {
namespace {

using Jobs = std::vector<Job>;

constexpr Time kSide = 1 << 20;

Time between(Random& random, Time low, Time high) { return low + 1 + random.below(high - low - 1); }

template <typename JobAt>
Jobs each(Time count, JobAt job_at) {
  Jobs jobs;
  jobs.reserve(count);
  for (Time index = 0; index < count; ++index) jobs.push_back(job_at(index));
  return jobs;
}

// Cuts a square into ever more tiles, each time a tile chosen by area.
template <typename Cut>
Jobs tile(Time count, Random& random, Cut cut) {
  Jobs tiles{{0, kSide, kSide}};
  while (std::ssize(tiles) < count) {
    Bytes point = random.below(kSide * kSide);
    std::size_t at = 0;
    while ((point -= (tiles[at].upper - tiles[at].lower) * tiles[at].size) >= 0) ++at;
    if (tiles[at].upper - tiles[at].lower < 8 || tiles[at].size < 8) continue;
    const Jobs parts = cut(tiles[at]);
    tiles[at] = parts[0];
    tiles.insert(tiles.end(), parts.begin() + 1, parts.end());
  }
  return tiles;
}

Jobs guillotine(Time count, Random& random) {
  return tile(count, random, [&](Job whole) -> Jobs {
    const auto [lower, upper, size, alignment] = whole;
    const Time time = between(random, lower, upper);
    const Bytes part = between(random, 0, size);
    if (random.chance(0.5)) return {{lower, time, size}, {time, upper, size}};
    return {{lower, upper, part}, {lower, upper, size - part}};
  });
}

// Four blades around a centre, which no straight cut separates.
Jobs pinwheel(Time count, Random& random) {
  return tile(count, random, [&](Job whole) -> Jobs {
    const auto [lower, upper, size, alignment] = whole;
    const Time left = between(random, lower, upper - 1);
    const Time right = between(random, left, upper);
    const Bytes low = between(random, 0, size - 1);
    const Bytes high = between(random, low, size);
    return {{lower, right, low},
            {right, upper, high},
            {left, upper, size - high},
            {lower, left, size - low},
            {left, right, high - low}};
  });
}

// A tiling with no nested rectangles: random tiles laid in the lowest valley, as a wall is built.
Jobs mosaic(Time count, Random& random) {
  constexpr Time kColumns = 4096;
  const auto per_side = static_cast<Time>(std::sqrt(static_cast<double>(count)) * 0.85) + 1;
  std::vector<Bytes> heights(kColumns);
  Jobs tiles;
  for (auto first = heights.begin(); *(first = std::ranges::min_element(heights)) < kSide;) {
    const Bytes floor = *first;
    const auto valley_end =
        std::find_if(first, heights.end(), [&](Bytes height) { return height != floor; });
    const Time width = 1 + random.below(2 * kColumns / per_side + 1);
    const auto end =
        width + kColumns / per_side / 3 > valley_end - first ? valley_end : first + width;
    Bytes top = std::min(kSide, floor + 1 + random.below(2 * kSide / per_side));
    if (first != heights.begin() && random.chance(0.4)) top = first[-1];
    if (end == valley_end && end != heights.end() && random.chance(0.4)) top = *end;
    tiles.push_back({first - heights.begin(), end - heights.begin(), top - floor});
    std::fill(first, end, top);
  }
  return tiles;
}

// Most jobs are small and short-lived, a few neither, as in a program's heap.
Jobs heap(Time count, Random& random) {
  return each(count, [&](Time at) -> Job {
    const Time life = 1 + random.below(Time{2} << random.below(15));
    return {at, at + life, 16 * (1 + random.below(Bytes{1} << random.below(10)))};
  });
}

Bytes any_size(Random& random) { return 1 + random.below(4096); }

constexpr std::array<Shape, 10> kShapes{{
    {"guillotine", true, guillotine},
    {"pinwheel", true, pinwheel},
    {"mosaic", true, mosaic},
    {"heap", false, heap},
    {"all-live", true,
     [](Time n, Random& r) {
       return each(n, [&](Time) { return Job{r.below(n), n + r.below(n), any_size(r)}; });
     }},
    {"disjoint", true,
     [](Time n, Random& r) {
       return each(n, [&](Time at) { return Job{at, at + 1, any_size(r)}; });
     }},
    // Each level holds the next, and a short job after it, so the nest is as deep in sections.
    {"nested", true,
     [](Time n, Random& r) {
       return each(n, [&](Time at) {
         return at % 2 == 0 ? Job{at, 2 * n - at, any_size(r)}
                            : Job{2 * n - at, 2 * n - at + 1, any_size(r)};
       });
     }},
    {"staircase", false,
     [](Time n, Random& r) {
       return each(n, [&](Time at) { return Job{at, at + n / 4 + 1, any_size(r)}; });
     }},
    {"identical", true,
     [](Time n, Random&) { return each(n, [](Time) {
                             return Job{0, 10, 64};
                           }); }},
    {"huge", false,
     [](Time n, Random& r) {
       return each(n, [&](Time at) {
         return Job{at, at + 2, (Bytes{1} << 62) - 5000 - any_size(r)};
       });
     }},
}};

}  // namespace

std::span<const Shape> shapes() { return kShapes; }

std::vector<Job> make_shape(std::string_view name, Time count, std::uint64_t seed) {
  const auto* shape = std::ranges::find(kShapes, name, &Shape::name);
  if (shape == kShapes.end()) throw Error("there is no shape \"" + std::string(name) + "\"");
  Random random(seed);
  Jobs jobs = shape->make(count, random);
  if (name != "heap") random.shuffle(jobs);
  return jobs;
}

}  // namespace idealloc
