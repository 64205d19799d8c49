#include "planner/skyline/ranks.h"

#include <bit>

#include "planner/indexes/load_tree.h"
#include "planner/instance/approximate.h"
#include "planner/skyline/prices.h"

namespace idealloc {
namespace {

// The fragmentation that a recipe is made for.
constexpr double kLeastGap = 1e-4;
constexpr double kGreatestGap = 0.01;

Rank two_keys(std::uint32_t major, std::uint32_t minor) { return Rank{major} << 32 | minor; }

// The bits of positive floating-point numbers are in the numbers' order.
std::uint32_t size_key(Bytes bytes) {
  return std::bit_cast<std::uint32_t>(static_cast<float>(bytes));
}
Rank score_rank(double score) { return std::bit_cast<Rank>(std::max(score + 4096, 1.0)); }

}  // namespace

Ranking fixed_ranking(const IndexedInstance& indexed, FixedRank rank) {
  const auto by = [&jobs = indexed.instance.jobs](auto key) -> Ranking {
    return [&jobs, key = std::move(key)](JobIndex job) { return key(jobs[job]); };
  };
  switch (rank) {
    case FixedRank::Longest:
      return by([](const FreeJob& own) { return two_keys(own.length(), size_key(own.size)); });
    case FixedRank::LargestArea:
      return by([](const FreeJob& own) {
        return std::bit_cast<Rank>(static_cast<double>(own.size) * own.length());
      });
    case FixedRank::EarliestStart:
      return by([](const FreeJob& own) { return two_keys(~own.first, own.length()); });
    case FixedRank::LatestEnd:
      return by([](const FreeJob& own) { return two_keys(own.end, own.length()); });
    case FixedRank::HighestLoad: break;
  }
  return by([loads = LoadTree(indexed.loads)](const FreeJob& own) {
    return two_keys(size_key(loads.max(own)), own.length());
  });
}

Recipe Recipe::standard(const IndexedInstance& indexed, double gap) {
  gap = std::clamp(gap, kLeastGap, kGreatestGap);
  const Bytes levelling = std::min(indexed.typical_size / 32, scaled(indexed.max_load, gap / 4));
  return {.length_weight = 0.9,
          .noise = 0.02,
          .price_power = 2.5,
          .price_floor = gap,
          .rule = {.critical_first = true, .deference = 3 * gap, .levelling = levelling}};
}

Recipe Recipe::draw(const IndexedInstance& indexed, double gap, Random& random) {
  gap = std::max(gap, kLeastGap);
  if (gap > kGreatestGap) gap = log_uniform(random, kGreatestGap / 2, std::min(gap, 0.1));
  Recipe recipe;
  const bool guided = random.chance(0.65);
  recipe.length_weight = guided ? uniform(random, 0.75, 1) : random.fraction();
  recipe.noise = guided ? log_uniform(random, 0.003, 0.3) : uniform(random, 0, 2);
  recipe.rule.critical_first = guided || random.chance(0.5);
  if (guided) {
    recipe.price_power = uniform(random, 1.5, 3);
    recipe.price_floor = gap * log_uniform(random, 0.4, 2);
    if (random.chance(0.8)) recipe.rule.deference = gap * log_uniform(random, 1, 6);
    if (random.chance(0.7))
      recipe.rule.levelling = scaled(indexed.typical_size, log_uniform(random, 0.01, 0.1));
    recipe.rule.levelling = std::min(recipe.rule.levelling, scaled(indexed.max_load, gap / 4));
  }
  if (!indexed.instance.alignments.empty()) {
    if (random.chance(0.5)) recipe.alignment_weight = log_uniform(random, 0.01, 4);
    if (random.chance(0.5)) recipe.rule.padding_aversion = uniform(random, 0.3, 1);
  }
  return recipe;
}

Recipe Recipe::mutated(const IndexedInstance& indexed, double gap, Random& random) const {
  const Recipe fresh = draw(indexed, gap, random);
  Recipe mixed = *this;
  const auto maybe_take = [&](auto& own, auto other) {
    if (random.chance(0.25)) own = other;
  };
  maybe_take(mixed.length_weight, (length_weight + fresh.length_weight) / 2);
  maybe_take(mixed.noise, std::min(2 * noise + 0.003, fresh.noise));
  maybe_take(mixed.price_power, fresh.price_power);
  maybe_take(mixed.price_floor, fresh.price_floor);
  maybe_take(mixed.alignment_weight, fresh.alignment_weight);
  maybe_take(mixed.rule.deference, rule.critical_first ? fresh.rule.deference : 0);
  maybe_take(mixed.rule.levelling, fresh.rule.levelling);
  maybe_take(mixed.rule.padding_aversion, fresh.rule.padding_aversion);
  return mixed;
}

Ranking recipe_ranking(const IndexedInstance& indexed, const Recipe& recipe, Random& random) {
  std::vector<double> prices;
  if (recipe.price_power > 0) {
    prices = cumulative_prices(indexed.loads, recipe.price_power, recipe.price_floor);
  }
  return [&instance = indexed.instance, recipe, prices = std::move(prices),
          seed = random.next()](JobIndex job) {
    const FreeJob& own = instance.jobs[job];
    const double length = prices.empty() ? own.length() : prices[own.end] - prices[own.first];
    double score = recipe.length_weight * log2_of(length) +
                   (1 - recipe.length_weight) * log2_of(own.size) +
                   recipe.noise * Random(seed ^ job).fraction();
    if (recipe.alignment_weight > 0)
      score += recipe.alignment_weight * log2_of(instance.alignment(job));
    return score_rank(score);
  };
}

}  // namespace idealloc
