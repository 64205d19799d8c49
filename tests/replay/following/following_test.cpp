#include <doctest/doctest.h>

#include <map>

#include "adapter/replay/periods.h"
#include "core/jobs/random.h"
#include "replay/following/occupancy.h"

using namespace idealloc;
using namespace idealloc::replay;

TEST_CASE("the occupancy agrees with a list of blocks") {
  constexpr Granules kArena = 1024;
  std::vector<Occupancy::Word> words(Occupancy::words_for(kArena));
  Occupancy occupancy(words.data(), kArena);
  std::map<Granules, Granules> blocks;
  Random random(1);
  for (int step = 0; step < 100'000; ++step) {
    const Extent extent{random.below(kArena), random.below(random.chance(0.8) ? 8U : 300U)};
    const bool is_free =
        extent.size > 0 && extent.end() <= kArena &&
        std::ranges::none_of(blocks, [&](const auto& block) {
          return block.first < extent.end() && extent.start < block.first + block.second;
        });
    REQUIRE(occupancy.claim(extent) == is_free);
    if (is_free) blocks[extent.start] = extent.size;
    Granules start = random.below(kArena);
    if (const auto next = blocks.lower_bound(start);
        next != blocks.end() && random.below(40U) < blocks.size()) {
      start = next->first;
      REQUIRE(occupancy.size_at(start) == next->second);
    }
    occupancy.release(start);
    blocks.erase(start);
  }
  CHECK(!occupancy.claim({UINT32_MAX, 2}));
}

TEST_CASE("a repetition is found whole, with its period, around those within it") {
  Random random(2);
  for (int round = 0; round < 200; ++round) {
    std::vector<std::uint32_t> tokens;
    const auto add_new = [&](std::size_t count) {
      while (count-- > 0) tokens.push_back(static_cast<std::uint32_t>(random.next()));
    };
    add_new(random.below(50U));
    const std::size_t start = tokens.size();
    tokens.insert(tokens.end(), random.below(30U), 7);
    add_new(4 + random.below(20U));
    const std::size_t period = tokens.size() - start;
    for (std::size_t more = period + random.below(3 * period); more > 0; --more)
      tokens.push_back(tokens[tokens.size() - period]);
    const std::size_t end = tokens.size();
    add_new(random.below(50U));
    const std::vector<Repetition> found = find_repetitions(tokens);
    REQUIRE(found.size() == 1);
    REQUIRE((found[0].start == start && found[0].end == end && found[0].period == period));
  }
}
