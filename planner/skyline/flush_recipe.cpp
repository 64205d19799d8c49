#include <array>

#include "planner/instance/approximate.h"
#include "planner/skyline/flush_pass.h"

namespace idealloc {
namespace {

struct WeightRange {
  double FlushWeights::*member;
  double least;
  double standard;
  double most;
  double for_hole_filling;
};

// The standard suits steady churn. The ranges take in what suits a plateau with a few sharp peaks.
constexpr std::array<WeightRange, 14> kWeightRanges{{
    {&FlushWeights::size_weight, 0.15, 0.5, 1.2, 2.2},
    {&FlushWeights::flush_bonus, 3, 8, 60, 11},
    {&FlushWeights::flush_falloff, 3, 10, 25, 45},
    {&FlushWeights::level_bonus, 0.2, 0.6, 2, 0.25},
    {&FlushWeights::padding_penalty, 0.3, 4, 60, 1},
    {&FlushWeights::price_power, 1.2, 3, 4, 1.8},
    {&FlushWeights::price_floor, 0.2, 1.2, 2, 1.3},
    {&FlushWeights::levelling, 0.4, 1.7, 8, 24},
    {&FlushWeights::spare_area, 0.1, 1.5, 5, 0.03},
    {&FlushWeights::price_exponent, 0.03, 0.5, 1, 0.14},
    {&FlushWeights::slack_exponent, 0.4, 2.5, 12, 0.7},
    {&FlushWeights::slack_floor, 0.2, 1.2, 2.5, 1},
    {&FlushWeights::aim, 0.05, 0.3, 1.2, 0.2},
    {&FlushWeights::candidates, 6, 12, 32, 12},
}};

}  // namespace

FlushWeights FlushWeights::standard() {
  FlushWeights weights{};
  for (const WeightRange& range : kWeightRanges) weights.*range.member = range.standard;
  return weights;
}

FlushWeights FlushWeights::for_hole_filling() {
  FlushWeights weights{};
  for (const WeightRange& range : kWeightRanges) weights.*range.member = range.for_hole_filling;
  return weights;
}

FlushWeights FlushWeights::draw(Random& random) {
  FlushWeights weights{};
  for (const WeightRange& range : kWeightRanges)
    weights.*range.member = log_uniform(random, range.least, range.most);
  return weights;
}

FlushWeights FlushWeights::mutated(Random& random) const {
  constexpr double kChanged = 0.35;
  constexpr double kMostFactor = 2.5;
  FlushWeights weights = *this;
  for (const auto& [member, least, usual, most, for_hole_filling] : kWeightRanges) {
    if (!random.chance(kChanged)) continue;
    const double value = weights.*member * log_uniform(random, 1 / kMostFactor, kMostFactor);
    weights.*member = std::clamp(value, std::min(least, for_hole_filling) / 2,
                                 std::max(most, for_hole_filling) * 2);
  }
  return weights;
}

}  // namespace idealloc
