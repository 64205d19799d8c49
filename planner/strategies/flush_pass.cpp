#include "planner/strategies/flush_pass.h"

#include <array>
#include <cassert>
#include <cmath>

#include "planner/indexes/load_tree.h"
#include "planner/indexes/wall_index.h"
#include "planner/instance/approximate.h"
#include "planner/strategies/skyline.h"

namespace idealloc {
namespace {

constexpr Bytes kHighest = 16 * kMostUncheckedBytes;
constexpr JobIndex kNoJob = UINT32_MAX;
constexpr std::uint32_t kNodesPerCandidate = 10;  // A search for candidates gives up beyond this.
// Near the top, slack is taken as a share of at least this much of max load.
constexpr double kLeastHeightLeft = 0.05;
constexpr double kCheapestPrice = -28;  // As a power of 2.

class Pass {
 public:
  Pass(const IndexedInstance& indexed, const FlushWeights& weights, Bytes typical_size)
      : instance_(indexed.instance),
        max_load_(static_cast<double>(indexed.max_load)),
        grain_(std::sqrt(ratio(typical_size, indexed.max_load))),
        weights_(weights),
        levelling_(scaled(typical_size, weights.levelling * grain_)),
        spare_area_(rough_log2(weights.spare_area * grain_ * static_cast<double>(typical_size) *
                               indexed.typical_length)),
        prices_(cumulative_prices(indexed.loads, weights.price_power, weights.price_floor * grain_,
                                  kCheapestPrice)),
        skyline_(indexed),
        valley_(skyline_.valley()),
        from_left_(instance_, false),
        from_right_(instance_, true),
        needs_(indexed.loads) {}

  Placement run(Bytes cutoff, Meter& meter) {
    Placement result{Offsets(instance_.size()), 0};
    cutoff = cutoff_ = std::min(cutoff, kHighest);
    for (JobIndex left = instance_.size(); left > 0;) {
      const Work visits = from_left_.take_visits() + from_right_.take_visits();
      if (!meter.spend(100 + 11 * (visits + std::exchange(scored_, 0) + skyline_.take_visits())))
        return {};
      if (skyline_.find_valley() != nullptr) continue;
      const JobIndex job = choose();
      if (job == kNoJob) {
        const Bytes floor = valley_.height;
        skyline_.raise_valley();
        if (valley_.height >= cutoff) return {};
        needs_.add(valley_, valley_.height - floor);
        continue;
      }
      const FreeJob& buffer = instance_.jobs[job];
      const Bytes offset = instance_.align(job, valley_.height);
      const bool cannot_beat_cutoff = skyline_.roof() == kMaxBytes && critical_.load >= cutoff;
      if (cannot_beat_cutoff || offset >= cutoff - buffer.size) return {};
      result.offsets[job] = offset;
      result.makespan = std::max(result.makespan, offset + buffer.size);
      from_left_.remove(job);
      from_right_.remove(job);
      skyline_.place(job, offset, [&, floor = valley_.height](const Obstacle& piece) {
        if (piece.low > floor) needs_.add(piece, piece.low - floor);
      });
      --left;
    }
    return result;
  }

 private:
  struct Known {
    Run run;
    LoadTree::Highest highest;
  };

  double price_of(Span span) const { return prices_[span.end] - prices_[span.first]; }

  // The section of the run with the most load and waste. The answers are cached, since a run is
  // asked about at each step that works beside it.
  LoadTree::Highest fullest_section(const Run& run) {
    Known& known = known_[(run.first * 0x9e3779b1U + run.end * 0x85ebca6bU) >> 24];
    if (Span(known.run) != run || known.run.height != run.height)
      known = {run, needs_.highest(run)};
    return known.highest;
  }

  float log_slack(Bytes need) const {
    const double aim = max_load_ * (1 + weights_.aim * grain_);
    const double height_left =
        std::max(aim - static_cast<double>(valley_.height), kLeastHeightLeft * max_load_);
    return rough_log2(std::max(aim - static_cast<double>(need), 0.0) / height_left +
                      weights_.slack_floor * grain_);
  }

  Bytes ceiling_for(const Run& wall) {
    if (wall.height == kMaxBytes) return kMaxBytes;
    const Bytes step = wall.height - valley_.height;
    if (step >= (cutoff_ - critical_.load) / 2) return kMaxBytes;  // It cannot afford to rise.
    if (step <= levelling_) return wall.height;
    const float price_ratio =
        rough_log2(price_of(wall) * valley_.length() / (price_of(valley_) * wall.length()));
    const float tighter = log_slack(critical_.load) - log_slack(fullest_section(wall).load);
    const double spare =
        spare_area_ + weights_.price_exponent * price_ratio + weights_.slack_exponent * tighter;
    return rough_log2(static_cast<double>(step) * valley_.length()) < spare ? wall.height
                                                                            : kMaxBytes;
  }

  double score_of(JobIndex job, double falloff) const {
    const FreeJob& buffer = instance_.jobs[job];
    const double left = 1 + (prices_[buffer.first] - prices_[valley_.first]) * falloff;
    const double right = 1 + (prices_[valley_.end] - prices_[buffer.end]) * falloff;
    const auto is_level = [&](const Run& wall) {
      return static_cast<std::uint64_t>(wall.height - valley_.height - buffer.size) <=
             static_cast<std::uint64_t>(levelling_);
    };
    return rough_log2(price_of(buffer)) +
           weights_.size_weight * rough_log2(static_cast<double>(buffer.size)) +
           weights_.flush_bonus * (left + right) / (left * right) +
           weights_.level_bonus *
               (int{is_level(skyline_.left())} + int{is_level(skyline_.right())}) -
           (skyline_.padding(job) > 0 ? weights_.padding_penalty : 0);
  }

  // The best of those within `bounds` that are nearest to either wall.
  JobIndex best_near_walls(const SpanBounds& bounds, Bytes ceiling) {
    const Bytes max_size = std::min(ceiling, skyline_.roof_over(bounds)) - valley_.height;
    const double falloff = weights_.flush_falloff / price_of(valley_);
    const auto wanted = static_cast<std::uint32_t>(weights_.candidates);
    JobIndex best = kNoJob;
    double best_score = 0;
    std::uint32_t left = wanted;
    const auto consider = [&](JobIndex job) {
      ++scored_;
      if (!skyline_.stays_below(job, ceiling)) return true;
      if (const double score = score_of(job, falloff); best == kNoJob || score > best_score) {
        best = job;
        best_score = score;
      }
      return --left > 0;
    };
    const std::uint32_t most_nodes = kNodesPerCandidate * wanted;
    const bool saw_all = from_left_.scan(
        {{bounds.min_first, bounds.max_first + 1}, bounds.min_end, bounds.max_end, max_size},
        most_nodes, consider);
    if (saw_all) return best;
    left = wanted;
    const Section last = instance_.sections;
    from_right_.scan({{last - bounds.max_end, last - bounds.min_end + 1},
                      last - bounds.max_first,
                      last - bounds.min_first,
                      max_size},
                     most_nodes, consider);
    return best;
  }

  JobIndex choose() {
    JobIndex any = kNoJob;
    from_left_.scan({valley_, 0, valley_.end, kMaxBytes}, UINT32_MAX, [&](JobIndex job) {
      any = job;
      return false;
    });
    if (any == kNoJob) return kNoJob;
    critical_ = fullest_section(valley_);
    const Bytes ceiling = std::min(ceiling_for(skyline_.left()), ceiling_for(skyline_.right()));
    JobIndex job = best_near_walls(SpanBounds::covering(critical_.section, valley_), ceiling);
    if (job == kNoJob)
      job = best_near_walls({valley_.first, valley_.end - 1, valley_.first + 1, valley_.end},
                            ceiling);
    return job == kNoJob && skyline_.stays_below(any, ceiling) ? any : job;
  }

  const Instance& instance_;
  double max_load_;
  double grain_;
  FlushWeights weights_;
  Bytes levelling_;
  float spare_area_;  // Its logarithm.
  std::vector<double> prices_;
  Skyline skyline_;
  const Run& valley_;
  WallIndex from_left_;
  WallIndex from_right_;
  LoadTree needs_;  // Each section's load, and the waste there so far.
  std::array<Known, 256> known_{};
  LoadTree::Highest critical_{};  // The valley's section with the most load and waste.
  Bytes cutoff_ = 0;
  Work scored_ = 0;
};

}  // namespace

Placement flush_pass(const IndexedInstance& indexed, const FlushWeights& weights,
                     Bytes typical_size, Bytes cutoff, Meter& meter) {
  assert(indexed.max_load < kMostUncheckedBytes);
  if (!meter.spend(1000 + 40 * Work{indexed.instance.size()})) return {};
  return Pass(indexed, weights, typical_size).run(cutoff, meter);
}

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
