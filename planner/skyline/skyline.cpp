#include "planner/skyline/skyline.h"

#include <optional>

#include "planner/indexes/load_tree.h"
#include "planner/model/approximate.h"

namespace idealloc {
namespace {

using Slot = SpanPool::Slot;
constexpr Slot kNone = SpanPool::kNone;

// Some ranks make the tree search many times slower. Such a pass is given up, so that it does not
// take the whole budget.
constexpr Work kGraceWork = 20'000'000;
constexpr Work kWorkDuePerJob = 900;

// How many unsuitable jobs one choice looks at. Without a limit, a pass can be quadratic.
constexpr int kPatienceUnderRoof = 200;
constexpr int kPatienceForPadding = 24;

// The skyline is `left_`, `valley_`, then `right_` reversed. It is nowhere above an obstacle that
// it has not yet taken in, so an obstacle is a job that must go in when a valley reaches its
// height.
class Pass {
 public:
  Pass(const IndexedInstance& shared, const std::function<Rank(JobIndex)>& rank_of,
       const SkylineRule& rule)
      : shared_(shared),
        instance_(shared.instance),
        rule_(rule),
        items_(shared.items, rank_of),
        obstacles_(shared.obstacles, [](JobIndex lowest_first) { return ~Rank{lowest_first}; }),
        valley_{{0, instance_.sections}, 0} {
    if (rule.critical_first) unplaced_.emplace(shared.loads);
  }

  Placement run(Bytes cutoff, Meter& meter) {
    Placement result{Offsets(instance_.size()), 0};
    // A large instance's trees do not stay in the cache.
    const Work visit_work = instance_.size() < 30'000 ? 5 : 10;
    const Work step_work = visit_work * (rule_.critical_first ? 25 : 7);
    const Work start = meter.spent();
    for (JobIndex left = instance_.size(); left > 0;) {
      const Work due =
          kGraceWork + kWorkDuePerJob * (instance_.size() + 3 * Work{instance_.size() - left} +
                                         instance_.obstacles.size());
      if (meter.spent() - start > due && !meter.is_endless()) return {};
      if (!meter.spend(step_work + visit_work * (items_.take_visits() + obstacles_.take_visits())))
        return {};
      descend();
      if (take_in_obstacle()) continue;
      const Slot slot = choose();
      if (slot == kNone) {
        valley_.height = std::min({height_of(left_), height_of(right_), roof_});
        if (valley_.height >= cutoff || is_doomed(cutoff)) return {};
        continue;
      }
      const JobIndex job = items_.entry(slot).index;
      const Item& item = instance_.items[job];
      const Bytes offset = instance_.align(job, valley_.height);
      if (offset >= cutoff - item.size) return {};
      result.offsets[job] = offset;
      result.makespan = std::max(result.makespan, offset + item.size);
      items_.remove(slot);
      build(item, offset + item.size, item.size);
      --left;
    }
    return result;
  }

 private:
  struct Run : Span {
    Bytes height;
  };

  static Bytes height_of(const std::vector<Run>& side) {
    return side.empty() ? kMaxBytes : side.back().height;
  }

  void descend() {
    for (;;) {
      const bool go_left = height_of(left_) <= valley_.height;
      if (!go_left && height_of(right_) > valley_.height) return;
      std::vector<Run>& ahead = go_left ? left_ : right_;
      const Run next = ahead.back();
      ahead.pop_back();
      if (next.height == valley_.height) {
        valley_ = {{std::min(next.first, valley_.first), std::max(next.end, valley_.end)},
                   next.height};
      } else {
        (go_left ? right_ : left_).push_back(std::exchange(valley_, next));
      }
    }
  }

  void build(Span span, Bytes top, Bytes size) {
    if (span.end < valley_.end) right_.push_back({{span.end, valley_.end}, valley_.height});
    if (span.first > valley_.first) left_.push_back({{valley_.first, span.first}, valley_.height});
    valley_ = {span, top};
    if (unplaced_) unplaced_->add(span, -size);
  }

  Slot lowest_obstacle(Span span) {
    return obstacles_.find(SpanBounds::meeting(span), kMaxBytes, [](JobIndex) { return true; });
  }
  const Obstacle& obstacle_in(Slot slot) const {
    return instance_.obstacles[obstacles_.entry(slot).index];
  }

  // Otherwise sets `roof_` to the lowest obstacle above the valley.
  bool take_in_obstacle() {
    if (instance_.obstacles.empty()) return false;
    const Slot slot = lowest_obstacle(valley_);
    roof_ = slot == kNone ? kMaxBytes : obstacle_in(slot).low;
    if (roof_ > valley_.height) return false;
    const Obstacle& obstacle = obstacle_in(slot);
    obstacles_.remove(slot);
    build(obstacle, obstacle.high, obstacle.high - obstacle.low);
    return true;
  }

  bool is_doomed(Bytes cutoff) const {
    return unplaced_ && roof_ == kMaxBytes && unplaced_->max(valley_) >= cutoff - valley_.height;
  }

  bool stays_below(JobIndex job, Bytes ceiling) {
    const Item& item = instance_.items[job];
    const Bytes top = saturating_add(instance_.align(job, valley_.height), item.size);
    if (top > ceiling) return false;
    if (top <= roof_) return true;
    const Slot above = lowest_obstacle(item);
    return above == kNone || top <= obstacle_in(above).low;
  }

  // The best job within `bounds` whose top stays at or below `ceiling`.
  Slot find(const SpanBounds& bounds, Bytes ceiling) {
    if (ceiling == kMaxBytes && roof_ == kMaxBytes) {
      return items_.find(bounds, kMaxBytes, [](JobIndex) { return true; });
    }
    return items_.find(
        bounds, std::min(ceiling, roof_over(bounds)) - valley_.height,
        [&](JobIndex job) { return stays_below(job, ceiling); }, kPatienceUnderRoof);
  }

  // An obstacle that every job within `bounds` is under spares asking about each of them.
  Bytes roof_over(const SpanBounds& bounds) {
    if (roof_ == kMaxBytes) return kMaxBytes;
    const SpanBounds over_all{
        0, std::max(bounds.min_first, bounds.min_end - std::min(bounds.min_end, 1U)),
        std::min(bounds.max_end, bounds.max_first + 1), UINT32_MAX};
    const Slot slot = obstacles_.find(over_all, kMaxBytes, [](JobIndex) { return true; });
    return slot == kNone ? kMaxBytes : obstacle_in(slot).low;
  }

  Bytes padding(JobIndex job) const {
    return instance_.align(job, valley_.height) - valley_.height;
  }

  Bytes ceiling_for(const std::vector<Run>& side, Bytes own_load) const {
    if (side.empty()) return kMaxBytes;
    const Run& neighbour = side.back();
    if (neighbour.height - valley_.height <= rule_.levelling) return neighbour.height;
    if (rule_.deference == 0 || valley_.height >= shared_.max_load) return kMaxBytes;
    const Bytes margin = scaled(shared_.max_load - valley_.height, rule_.deference);
    const bool can_spare = shared_.max_load - own_load - margin > neighbour.height;
    return can_spare && (unplaced_->max(neighbour) - own_load) / 2 > margin ? neighbour.height
                                                                            : kMaxBytes;
  }

  Slot choose() {
    SpanBounds bounds = SpanBounds::within(valley_);
    Slot slot = find(bounds, kMaxBytes);
    if (slot == kNone) return kNone;

    const auto critical = unplaced_ ? unplaced_->highest(valley_) : LoadTree::Highest{};
    const Bytes ceiling =
        std::min(ceiling_for(left_, critical.load), ceiling_for(right_, critical.load));
    if (ceiling != kMaxBytes && !stays_below(items_.entry(slot).index, ceiling))
      slot = find(bounds, ceiling);
    if (slot == kNone) return kNone;

    if (unplaced_) {
      const SpanBounds covering = SpanBounds::covering(critical.section, valley_);
      const Slot better = covering.admits(items_.entry(slot)) ? slot : find(covering, ceiling);
      if (better != kNone) {
        slot = better;
        bounds = covering;
      }
    }
    return instance_.alignments.empty() ? slot : avoid_padding(slot, bounds, ceiling);
  }

  Slot avoid_padding(Slot slot, const SpanBounds& bounds, Bytes ceiling) {
    const Bytes wasted = padding(items_.entry(slot).index);
    if (wasted == 0) return slot;
    if (rule_.padding_aversion > 0) {
      const auto is_snug = [&](JobIndex job) {
        return padding(job) == 0 && stays_below(job, ceiling);
      };
      const Slot snug = items_.find(bounds, ceiling - valley_.height, is_snug, kPatienceForPadding);
      const double least_length = rule_.padding_aversion * items_.entry(slot).length();
      if (snug != kNone && items_.entry(snug).length() >= least_length) return snug;
    }
    const Bytes top = std::min(ceiling, valley_.height + wasted);
    const auto fills_padding = [&](JobIndex job) { return stays_below(job, top); };
    const Slot other = items_.find(bounds, wasted, fills_padding, kPatienceForPadding);
    return other != kNone ? other : slot;
  }

  const IndexedInstance& shared_;
  const Instance& instance_;
  SkylineRule rule_;
  SpanPool items_;
  SpanPool obstacles_;
  std::optional<LoadTree> unplaced_;
  std::vector<Run> left_;
  std::vector<Run> right_;
  Run valley_;
  Bytes roof_ = kMaxBytes;
};

}  // namespace

Placement skyline_pass(const IndexedInstance& indexed, const std::function<Rank(JobIndex)>& rank_of,
                       const SkylineRule& rule, Bytes cutoff, Meter& meter) {
  if (!meter.spend(30 * Work{indexed.instance.size()})) return {};
  return Pass(indexed, rank_of, rule).run(cutoff, meter);
}

}  // namespace idealloc
