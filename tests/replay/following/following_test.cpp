#include <doctest/doctest.h>

#include <map>

#include "apps/pipeline/replay_loops.h"
#include "core/jobs/random.h"
#include "tracer/replay/occupancy.h"

using namespace idealloc;
using namespace idealloc::replay;

TEST_CASE("the occupancy agrees with a list of blocks") {
  constexpr Granules kGroup = Occupancy::kBits * Occupancy::kGroupWords;
  Random random(1);
  for (const Granules arena : {1024U, 12 * kGroup}) {
    std::vector<Occupancy::Word> words(Occupancy::words_for(arena));
    std::vector<Occupancy::Group> groups(Occupancy::groups_for(arena));
    Occupancy occupancy(words.data(), groups.data(), arena);
    std::map<Granules, Granules> blocks;
    const auto is_free = [&](Extent extent) {
      return std::ranges::none_of(blocks, [&](const auto& block) {
        return block.first < extent.end() && extent.start < block.first + block.second;
      });
    };
    // Often at the border of a word or a group, or beside it.
    const auto some_place = [&] {
      const Granules unit = std::array{1U, Occupancy::kBits, kGroup}[random.below(3U)];
      return (random.below(arena) / unit * unit + arena - 1 + random.below(3U)) % arena;
    };
    for (int step = 0; step < 100'000; ++step) {
      const Granules start = some_place();
      const Granules size = random.chance(0.5) ? random.below(random.chance(0.7) ? 8U : 300U)
                                               : (some_place() + arena - start) % (arena / 2);
      const bool fits = size > 0 && start + size <= arena && is_free({start, size});
      REQUIRE(occupancy.claim({start, size}) == fits);
      if (fits) blocks[start] = size;

      Granules at = some_place();
      const Extent whole_word{at / Occupancy::kBits * Occupancy::kBits, Occupancy::kBits};
      REQUIRE(occupancy.is_used(at) == !is_free({at, 1}));
      REQUIRE(occupancy.is_free(whole_word) == is_free(whole_word));
      if (const auto next = blocks.lower_bound(at);
          next != blocks.end() && random.below(step % 2000 < 1000 ? 40U : 4U) < blocks.size()) {
        at = next->first;
        REQUIRE(occupancy.size_at(at) == next->second);
      }
      REQUIRE(occupancy.release(at).size == (blocks.contains(at) ? blocks[at] : 0));
      blocks.erase(at);
    }
    CHECK(!occupancy.claim({UINT32_MAX, 2}));
  }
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
