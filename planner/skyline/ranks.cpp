#include "planner/skyline/ranks.h"

#include <bit>

#include "planner/indexes/load_tree.h"
#include "planner/instance/approximate.h"

namespace idealloc {
namespace {

Rank two_keys(std::uint32_t major, std::uint32_t minor) { return Rank{major} << 32 | minor; }

// The bits of positive floating-point numbers are in the numbers' order.
std::uint32_t size_key(Bytes bytes) {
  return std::bit_cast<std::uint32_t>(static_cast<float>(bytes));
}

}  // namespace

Ranking fixed_ranking(const IndexedInstance& indexed, FixedRank rank) {
  const auto by = [&jobs = indexed.instance.jobs](auto key) -> Ranking {
    return [&jobs, key = std::move(key)](JobIndex job) { return key(jobs[job]); };
  };
  switch (rank) {
    case FixedRank::Longest:
      return by(
          [](const FreeJob& buffer) { return two_keys(buffer.length(), size_key(buffer.size)); });
    case FixedRank::LargestArea:
      return by([](const FreeJob& buffer) {
        return std::bit_cast<Rank>(static_cast<double>(buffer.size) * buffer.length());
      });
    case FixedRank::EarliestStart:
      return by([](const FreeJob& buffer) { return two_keys(~buffer.first, buffer.length()); });
    case FixedRank::LatestEnd:
      return by([](const FreeJob& buffer) { return two_keys(buffer.end, buffer.length()); });
    case FixedRank::HighestLoad: break;
  }
  return by([loads = LoadTree(indexed.loads)](const FreeJob& buffer) {
    return two_keys(size_key(loads.max(buffer)), buffer.length());
  });
}

Ranking random_ranking(const IndexedInstance& indexed, Random& random) {
  const double length_weight = std::max(random.fraction(), random.fraction());
  const double noise = log_uniform(random, 0.003, 2);
  // Jobs of like alignments stack without padding.
  const double alignment_weight = random.chance(0.5) ? log_uniform(random, 0.01, 4) : 0;
  return [=, &instance = indexed.instance, seed = random.next()](JobIndex job) {
    const FreeJob& buffer = instance.jobs[job];
    return std::bit_cast<Rank>(1 + length_weight * log2_of(buffer.length()) +
                               (1 - length_weight) * log2_of(buffer.size) +
                               alignment_weight * log2_of(instance.alignment(job)) +
                               noise * Random(seed ^ job).fraction());
  };
}

}  // namespace idealloc
