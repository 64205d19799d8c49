// Finds the ways to split a model that trade memory against work best.
//
// For one ceiling on the peak, each region gets the fewest bands that stay below it. Dynamic
// programming along the operators then chooses among the regions. The ceiling is lowered step by
// step, until no choice is left.
#pragma once

#include "core/system/deadline.h"
#include "models/split/bands.h"
#include "models/split/regions.h"

namespace idealloc {

struct BandedRegion {
  const SplitRegion* region;
  BandStyle style;
  std::vector<Bytes> ends;  // Of its bands.
  BandCost cost;
};

// Its figures are estimates. It is valid as long as the search that found it.
struct SplitChoice {
  std::vector<std::shared_ptr<const BandedRegion>> regions = {};  // In order.
  BandCost cost = {};  // The whole model's peak, and what is added to all else.

  Bytes bytes() const { return cost.peak + cost.persistent; }
  bool pads_explicitly() const {
    return std::ranges::any_of(regions,
                               [](const auto& one) { return one->region->pads_explicitly(); });
  }
};

// The arguments must outlive it.
class SplitSearch {
 public:
  SplitSearch(const Graph& graph, SharingRules rules, const std::vector<BuildIndex>& builds,
              const Layers& layers, bool pads_explicitly);

  // Those that add at most this share to the work, and take fewer bytes than no split. Each has a
  // lower peak, less work or fewer persistent bytes than any other. `effort` is the share of the
  // usual time, at most about half a second, to take for it.
  std::vector<SplitChoice> choices(double most_work, const Deadline& deadline, double effort = 1);
  // Tall bands leave the planner no slack. This gives each region the lowest peak that it can have
  // with so many further bands. It must come after choices().
  SplitChoice evened_out(const SplitChoice& choice, std::size_t further_bands);
  Split split_of(const SplitChoice& choice);
  bool could_pad_explicitly() const { return !regions_.rewritten_layers.empty(); }

 private:
  // What a region takes in one style. Since the ceiling only falls, it holds until that is below
  // its peak, and a failure is final.
  struct Memo {
    std::shared_ptr<const BandedRegion> banded;
    bool has_failed = false;
  };

  std::optional<BandedRegion> cut(const SplitRegion& region, BandStyle style);
  std::shared_ptr<const BandedRegion> banded(std::size_t region, BandStyle style);
  bool is_affordable(const BandCost& cost) const;
  std::vector<SplitChoice> choices_below_ceiling();

  const Graph& graph_;
  Regions regions_;
  PriceList prices_;
  Bytes unsplit_peak_ = 0;
  Bytes ceiling_ = 0;
  double most_work_ = 0;
  double spent_ = 0;                        // About a tenth of a microsecond each.
  std::vector<std::array<Memo, 4>> memos_;  // By region, then by style.
};

}  // namespace idealloc
