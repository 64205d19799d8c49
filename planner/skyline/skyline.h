// The outline of a plan that is built from the bottom up, one valley at a time.
//
//     ####              #####      A valley is a flat run that is lower than both neighbours. A
//     ####   [ job ]    #####      pass puts a job in it that lies wholly within. If it has none,
//     ####______________#####      the valley rises to its lower neighbour, which wastes space.
#pragma once

#include <vector>

#include "planner/indexes/indexed_instance.h"

namespace idealloc {

struct Run : Span {
  Bytes height = 0;
};

// It is nowhere above an obstacle that it has not yet taken in, so an obstacle is a job that must
// go in when a valley reaches its height. The instance must outlive it.
class Skyline {
 public:
  explicit Skyline(const IndexedInstance& indexed)
      : instance_(indexed.instance),
        obstacles_(indexed.obstacles, [](JobIndex lowest_first) { return ~Rank{lowest_first}; }),
        left_{{{}, kMaxBytes}},
        right_{{{}, kMaxBytes}},
        valley_{{0, instance_.sections}, 0} {}

  const Run& valley() const { return valley_; }
  // At the ends of time, a neighbour is empty and its height is kMaxBytes.
  const Run& left() const { return left_.back(); }
  const Run& right() const { return right_.back(); }
  // The lowest obstacle above the valley; kMaxBytes if there is none.
  Bytes roof() const { return roof_; }

  // Walks downhill to the next valley. If an obstacle lies on its floor, takes that in and returns
  // it; then there is no valley yet.
  const Obstacle* find_valley() {
    descend();
    if (instance_.obstacles.empty()) return nullptr;
    const SpanPool::Position lowest = lowest_obstacle(SpanBounds::meeting(valley_));
    roof_ = height_of(lowest);
    if (roof_ > valley_.height) return nullptr;
    const Obstacle& obstacle = instance_.obstacles[obstacles_.entry(lowest).index];
    obstacles_.remove(lowest);
    build(obstacle, obstacle.high);
    return &obstacle;
  }

  // `span` lies within the valley.
  void build(Span span, Bytes top) {
    if (span.end < valley_.end) right_.push_back({{span.end, valley_.end}, valley_.height});
    if (span.first > valley_.first) left_.push_back({{valley_.first, span.first}, valley_.height});
    valley_ = {span, top};
  }

  void raise_valley() { valley_.height = std::min({left().height, right().height, roof_}); }

  // Whether a job of the valley, laid on its floor, stays under the ceiling and the obstacles.
  bool stays_below(JobIndex job, Bytes ceiling) {
    const Item& item = instance_.items[job];
    const Bytes top = saturating_add(instance_.align(job, valley_.height), item.size);
    return top <= ceiling &&
           (top <= roof_ || top <= height_of(lowest_obstacle(SpanBounds::meeting(item))));
  }

  // An obstacle that every job within `bounds` is under spares asking about each of them.
  Bytes roof_over(const SpanBounds& bounds) {
    if (roof_ == kMaxBytes) return kMaxBytes;
    return height_of(lowest_obstacle(
        {0, std::max(bounds.min_first, bounds.min_end - std::min(bounds.min_end, 1U)),
         std::min(bounds.max_end, bounds.max_first + 1), UINT32_MAX}));
  }

  Bytes padding(JobIndex job) const {
    return instance_.align(job, valley_.height) - valley_.height;
  }

  Work take_visits() { return obstacles_.take_visits(); }

 private:
  void descend() {
    for (;;) {
      const bool go_left = left().height <= valley_.height;
      if (!go_left && right().height > valley_.height) return;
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

  SpanPool::Position lowest_obstacle(const SpanBounds& bounds) {
    return obstacles_.find(bounds, kMaxBytes, [](JobIndex) { return true; });
  }
  Bytes height_of(SpanPool::Position obstacle) const {
    if (obstacle == SpanPool::kNone) return kMaxBytes;
    return instance_.obstacles[obstacles_.entry(obstacle).index].low;
  }

  const Instance& instance_;
  SpanPool obstacles_;
  // The outline is `left_`, `valley_`, then `right_` reversed.
  std::vector<Run> left_;
  std::vector<Run> right_;
  Run valley_;
  Bytes roof_ = kMaxBytes;
};

}  // namespace idealloc
