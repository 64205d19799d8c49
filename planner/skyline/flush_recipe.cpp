#include <array>

#include "planner/instance/approximate.h"
#include "planner/skyline/flush_pass.h"

namespace idealloc {
namespace {

struct Ingredient {
  double FlushRecipe::*member;
  double least;
  double standard;
  double most;
  double for_pouring;
};

// The standard suits steady churn. The ranges take in what suits a plateau with a few sharp peaks.
constexpr std::array<Ingredient, 14> kIngredients{{
    {&FlushRecipe::size_weight, 0.15, 0.5, 1.2, 2.2},
    {&FlushRecipe::flush_bonus, 3, 8, 60, 11},
    {&FlushRecipe::flush_falloff, 3, 10, 25, 45},
    {&FlushRecipe::level_bonus, 0.2, 0.6, 2, 0.25},
    {&FlushRecipe::padding_penalty, 0.3, 4, 60, 1},
    {&FlushRecipe::price_power, 1.2, 3, 4, 1.8},
    {&FlushRecipe::price_floor, 0.2, 1.2, 2, 1.3},
    {&FlushRecipe::levelling, 0.4, 1.7, 8, 24},
    {&FlushRecipe::spare_area, 0.1, 1.5, 5, 0.03},
    {&FlushRecipe::price_deference, 0.03, 0.5, 1, 0.14},
    {&FlushRecipe::slack_deference, 0.4, 2.5, 12, 0.7},
    {&FlushRecipe::slack_floor, 0.2, 1.2, 2.5, 1},
    {&FlushRecipe::aim, 0.05, 0.3, 1.2, 0.2},
    {&FlushRecipe::candidates, 6, 12, 32, 12},
}};

}  // namespace

FlushRecipe FlushRecipe::standard() {
  FlushRecipe recipe{};
  for (const Ingredient& ingredient : kIngredients) recipe.*ingredient.member = ingredient.standard;
  return recipe;
}

FlushRecipe FlushRecipe::for_pouring() {
  FlushRecipe recipe{};
  for (const Ingredient& ingredient : kIngredients)
    recipe.*ingredient.member = ingredient.for_pouring;
  return recipe;
}

FlushRecipe FlushRecipe::draw(Random& random) {
  FlushRecipe recipe{};
  for (const Ingredient& ingredient : kIngredients)
    recipe.*ingredient.member = log_uniform(random, ingredient.least, ingredient.most);
  return recipe;
}

FlushRecipe FlushRecipe::mutated(Random& random) const {
  constexpr double kChanged = 0.35;
  constexpr double kMostFactor = 2.5;
  FlushRecipe recipe = *this;
  for (const auto& [member, least, usual, most, for_pouring] : kIngredients) {
    if (!random.chance(kChanged)) continue;
    const double value = recipe.*member * log_uniform(random, 1 / kMostFactor, kMostFactor);
    recipe.*member =
        std::clamp(value, std::min(least, for_pouring) / 2, std::max(most, for_pouring) * 2);
  }
  return recipe;
}

}  // namespace idealloc
