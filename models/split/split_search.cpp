#include "models/split/split_search.h"
#include <cassert>

namespace idealloc {
namespace {

constexpr std::size_t kMostBands = 40;
// In a long sequence, a band may end at only about so many rows.
constexpr Bytes kMostEnds = 512;
// Each step lowers the ceiling by the lesser of these shares: of itself, and of the way to the
// model's inputs, which no split gets below. Just above those, each row of the first band counts.
constexpr double kStepOfCeiling = 0.015;
constexpr double kStepOfWayLeft = 0.2;
// Where a ceiling takes more than its share of the budget, the steps grow, up to the longest.
constexpr double kBudget = 5e6;
constexpr double kCeilingsInBudget = 20;
constexpr double kLongestStep = 0.25;
constexpr std::size_t kMostChoicesKept = 16;
// Choices that are closer in both than this count as equal.
constexpr float kWorkGrain = 0.001F;
constexpr Bytes kPersistentGrain = 32;

// Keeps those that no other beats in both persistent bytes and work.
void keep_best(std::vector<SplitChoice>& choices) {
  std::ranges::stable_sort(choices, {}, [](const SplitChoice& one) {
    return std::tuple(one.cost.persistent / kPersistentGrain, one.cost.work.highest(),
                      one.cost.peak);
  });
  float least = 1e9F;
  std::erase_if(choices, [&](const SplitChoice& one) {
    if (one.cost.work.highest() > least - kWorkGrain) return true;
    least = one.cost.work.highest();
    return false;
  });
  if (choices.size() <= kMostChoicesKept) return;
  for (std::size_t at = 1; at < kMostChoicesKept; ++at)
    std::swap(choices[at], choices[at * (choices.size() - 1) / (kMostChoicesKept - 1)]);
  choices.resize(kMostChoicesKept);
}

// The rows of the output at which a band may end, so that each band's result is a view.
std::vector<Bytes> possible_ends(const SplitRegion& region, BandStyle style) {
  const SplitRegion::Image& output = region.output();
  const Bytes step =
      aligned_size(1 + output.height / kMostEnds, region.has_views ? output.aligned_rows() : 1);
  std::vector<Bytes> ends;
  const Bytes first = style.goes_up ? (output.height - 1) % step + 1 : step;
  for (Bytes end = first; end < output.height; end += step) ends.push_back(end);
  ends.push_back(output.height);
  return ends;
}

}  // namespace

SplitSearch::SplitSearch(const Graph& graph, SharingRules rules,
                         const std::vector<BuildIndex>& builds, const Layers& layers,
                         bool pads_explicitly)
    : graph_(graph), regions_(graph, rules, builds, layers, pads_explicitly), prices_(layers) {
  for (const Bytes load : regions_.during) unsplit_peak_ = std::max(unsplit_peak_, load);
}

bool SplitSearch::is_affordable(const BandCost& cost) const {
  return !cost.is_impossible && cost.work.highest() <= most_work_ &&
         regions_.before[0] + cost.persistent < unsplit_peak_;
}

// Each band is as tall as the ceiling allows.
std::optional<BandedRegion> SplitSearch::cut(const SplitRegion& region, BandStyle style) {
  const std::vector<Bytes> ends = possible_ends(region, style);
  Bands bands(region, style, prices_);
  BandedRegion banded{&region, style, {}, {}};
  const auto fits = [&](Bytes end) {
    spent_ += 2 * static_cast<double>(region.images.size());
    return bands.try_band(end).peak <= ceiling_;
  };
  for (auto next = ends.begin(); next != ends.end();) {
    if (banded.ends.size() == kMostBands) return {};
    // The last band hands nothing on, so it may fit where a shorter one does not.
    const auto beyond = next != ends.begin() && fits(ends.back())
                            ? ends.end()
                            : std::partition_point(next, ends.end() - 1, fits);
    if (beyond == next) return {};
    bands.add_band(banded.ends.emplace_back(beyond[-1]));
    next = beyond;
  }
  banded.cost = bands.finish();
  if (banded.cost.peak > ceiling_ || !is_affordable(banded.cost)) return {};
  return banded;
}

std::shared_ptr<const BandedRegion> SplitSearch::banded(std::size_t region, BandStyle style) {
  Memo& memo = memos_[region][2 * int{style.keeps_halo} + int{style.goes_up}];
  if (memo.has_failed || (memo.banded && memo.banded->cost.peak <= ceiling_)) return memo.banded;
  auto found = cut(regions_.all[region], style);
  memo = {found ? std::make_shared<const BandedRegion>(std::move(*found)) : nullptr, !found};
  return memo.banded;
}

// A tight plan has an operator's input at one end of the arena, and its output at the other. Bands
// must free the input from the side that faces the output. So they go down or up as the number of
// steps since the first region is even or odd, and the best choices are kept for both.
std::vector<SplitChoice> SplitSearch::choices_below_ceiling() {
  const std::vector<Bytes>& during = regions_.during;
  std::vector<std::array<std::vector<SplitChoice>, 2>> best_before(during.size() + 1);
  best_before[0][0] = {{}};
  std::size_t region = 0;
  for (std::size_t at = 0; at < during.size(); ++at) {
    std::ranges::for_each(best_before[at], keep_best);
    for (const bool goes_up : {false, true}) {
      if (during[at] > ceiling_) continue;
      for (SplitChoice choice : best_before[at][goes_up]) {
        const bool changes_end = !choice.regions.empty() && during[at] > regions_.before[at];
        choice.cost.peak = std::max(choice.cost.peak, during[at]);
        best_before[at + 1][goes_up != changes_end].push_back(std::move(choice));
      }
    }
    for (; region < regions_.all.size() && regions_.all[region].first == at; ++region) {
      const std::size_t end = regions_.all[region].end();
      if (std::ranges::max(std::span(during).subspan(at, end - at)) <= ceiling_ ||
          std::max(regions_.before[at], regions_.before[end]) > ceiling_)
        continue;
      for (const BandStyle style : {BandStyle{}, {false, true}, {true, false}, {true, true}}) {
        for (const SplitChoice& earlier : best_before[at][style.goes_up]) {
          const auto bands = banded(region, style);
          if (!bands) break;
          spent_ += 2 + static_cast<double>(earlier.regions.size()) / 4;
          BandCost cost = earlier.cost;
          cost.add(bands->cost);
          if (!is_affordable(cost)) continue;
          best_before[end][!style.goes_up].push_back({earlier.regions, cost});
          best_before[end][!style.goes_up].back().regions.push_back(bands);
        }
      }
    }
  }
  auto& [found, others] = best_before.back();
  found.insert(found.end(), others.begin(), others.end());
  keep_best(found);
  return found;
}

std::vector<SplitChoice> SplitSearch::choices(double most_work, const Deadline& deadline,
                                              double effort) {
  most_work_ = most_work;
  spent_ = 0;
  memos_.assign(regions_.all.size(), {});
  std::vector<SplitChoice> all;
  for (ceiling_ = unsplit_peak_ - 1;
       !regions_.all.empty() && spent_ < effort * kBudget && !deadline.has_passed();) {
    const double before = spent_;
    const std::vector<SplitChoice> found = choices_below_ceiling();
    if (found.empty()) break;
    Bytes highest = 0;
    for (const SplitChoice& one : found) {
      highest = std::max(highest, one.cost.peak);
      const auto is_no_worse = [](const BandCost& a, const BandCost& b) {
        return a.peak <= b.peak && a.persistent <= b.persistent &&
               a.work.highest() <= b.work.highest();
      };
      const auto beats_it = [&](const SplitChoice& old) { return is_no_worse(old.cost, one.cost); };
      if (one.bytes() >= unsplit_peak_ || std::ranges::any_of(all, beats_it)) continue;
      std::erase_if(all, [&](const SplitChoice& old) { return is_no_worse(one.cost, old.cost); });
      all.push_back(one);
    }
    const double haste = std::max(1.0, (spent_ - before) * kCeilingsInBudget / kBudget) / effort;
    const double step = std::min(
        std::min(haste * kStepOfCeiling, kLongestStep) * static_cast<double>(ceiling_),
        std::min(haste * kStepOfWayLeft, 0.7) * static_cast<double>(ceiling_ - regions_.before[0]));
    ceiling_ = std::min(highest - 1, ceiling_ - static_cast<Bytes>(step));
  }
  return all;
}

SplitChoice SplitSearch::evened_out(const SplitChoice& choice, std::size_t further_bands) {
  assert(memos_.size() == regions_.all.size());
  SplitChoice even{{}, {choice.cost.peak}};
  for (const auto& old : choice.regions) {
    BandedRegion best = *old;
    for (Bytes too_low = 0; best.cost.peak - too_low > kTensorAlignment;) {
      ceiling_ = (too_low + best.cost.peak) / 2;
      const auto other = cut(*old->region, old->style);
      if (other && other->ends.size() <= old->ends.size() + further_bands) {
        best = *other;
      } else {
        too_low = ceiling_;
      }
    }
    even.cost.add(best.cost);
    even.regions.push_back(std::make_shared<const BandedRegion>(std::move(best)));
  }
  return even;
}

Split SplitSearch::split_of(const SplitChoice& choice) {
  const std::vector<Operator>& operators = graph_.subgraphs[0].operators;
  Split split;
  auto next = choice.regions.begin();
  for (std::size_t at = 0; at < operators.size();) {
    if (next == choice.regions.end() || (*next)->region->first != at) {
      split.steps.push_back({SplitStep::Kind::Whole, operators[at++].place_in_file});
      continue;
    }
    const BandedRegion& banded = **next++;
    Bands bands(*banded.region, banded.style, prices_);
    for (const Bytes end : banded.ends) bands.add_band(end);
    bands.finish();
    bands.append_to(split);
    at = banded.region->end();
  }
  return split;
}

}  // namespace idealloc
