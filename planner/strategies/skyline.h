// The outline of a plan that is built from the bottom up, one valley at a time.
//
//     ####              #####      A valley is a flat run that is lower than both neighbours. A
//     ####   [ job ]    #####      pass puts a job in it that lies wholly within. If it has none,
//     ####______________#####      the valley rises to its lower neighbour, which wastes space.
#pragma once

#include <cassert>
#include <map>
#include <span>
#include <vector>

#include "idealloc/problem.h"
#include "planner/indexes/indexed_instance.h"

namespace idealloc {

struct Run : Span {
  Bytes height = 0;
};

// It never rises past an obstacle: when a valley reaches an obstacle's bottom, that is placed like
// a job. A raised piece of a placed job becomes an obstacle. The instance must outlive it.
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
    roof_ = kMaxBytes;
    if (instance_.obstacles.empty() && raised_.empty()) return nullptr;
    const SpanBounds meeting = SpanBounds::meeting(valley_);
    const SpanPool::Position lowest = lowest_obstacle(meeting);
    const Obstacle* raised = lowest_raised(meeting);
    roof_ = std::min(height_of(lowest), height_of(raised));
    if (roof_ > valley_.height) return nullptr;
    if (roof_ == height_of(raised)) {
      taken_in_ = *raised;
      raised_.erase(taken_in_.end);
    } else {
      taken_in_ = instance_.obstacles[obstacles_.entry(lowest).index];
      obstacles_.remove(lowest);
    }
    build(taken_in_, taken_in_.high);
    return &taken_in_;
  }

  // The job lies within the valley. Calls built(piece) for each piece that is not raised.
  template <typename Built>
  void place(JobIndex job, Bytes offset, Built built) {
    assert(valley_.holds(instance_.jobs[job]) && offset >= valley_.height);
    const Section end = valley_.end;
    bool is_first = true;
    instance_.for_each_piece(job, offset, [&](const Obstacle& piece) {
      if (piece.low > offset && lowest_raised(SpanBounds::meeting(piece)) == nullptr) {
        raised_.emplace(piece.end, piece);
        return;
      }
      if (!std::exchange(is_first, false) && valley_.end < end) {
        left_.push_back(std::exchange(valley_, right_.back()));
        right_.pop_back();
      }
      build(piece, piece.high);
      built(piece);
    });
  }

  void raise_valley() { valley_.height = std::min({left().height, right().height, roof_}); }

  // Whether a job of the valley, laid on its floor, stays under the ceiling and the obstacles.
  bool stays_below(JobIndex job, Bytes ceiling) {
    const FreeJob& buffer = instance_.jobs[job];
    const Bytes top = saturating_add(instance_.align(job, valley_.height), buffer.size);
    return top <= ceiling && (top <= roof_ || top <= lowest_roof(SpanBounds::meeting(buffer)));
  }

  // The bottom of the lowest obstacle that is above every job within `bounds`; kMaxBytes if there
  // is none. One query thus rules out many jobs.
  Bytes roof_over(const SpanBounds& bounds) {
    if (roof_ == kMaxBytes) return kMaxBytes;
    return lowest_roof({0,
                        std::max(bounds.min_first, bounds.min_end - std::min(bounds.min_end, 1U)),
                        std::min(bounds.max_end, bounds.max_first + 1), UINT32_MAX});
  }

  Bytes padding(JobIndex job) const {
    return instance_.align(job, valley_.height) - valley_.height;
  }

  Work take_visits() { return obstacles_.take_visits(); }

 private:
  // `span` lies within the valley.
  void build(Span span, Bytes top) {
    assert(valley_.holds(span));
    if (span.end < valley_.end) right_.push_back({{span.end, valley_.end}, valley_.height});
    if (span.first > valley_.first) left_.push_back({{valley_.first, span.first}, valley_.height});
    valley_ = {span, top};
  }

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
  const Obstacle* lowest_raised(const SpanBounds& bounds) const {
    const Obstacle* lowest = nullptr;
    for (auto at = raised_.lower_bound(bounds.min_end);
         at != raised_.end() && at->second.first <= bounds.max_first; ++at) {
      if (at->second.low < height_of(lowest)) lowest = &at->second;
    }
    return lowest;
  }
  static Bytes height_of(const Obstacle* piece) {
    return piece != nullptr ? piece->low : kMaxBytes;
  }
  Bytes lowest_roof(const SpanBounds& bounds) {
    return std::min(height_of(lowest_obstacle(bounds)), height_of(lowest_raised(bounds)));
  }

  const Instance& instance_;
  SpanPool obstacles_;
  std::map<Section, Obstacle> raised_;  // By their ends. None is over another.
  Obstacle taken_in_;
  // The outline is `left_`, `valley_`, then `right_` reversed.
  std::vector<Run> left_;
  std::vector<Run> right_;
  Run valley_;
  Bytes roof_ = kMaxBytes;
};

// Priced time: a section costs more the less slack it has.
// The price of each section and all before it; one more than there are sections, from 0. A section
// at max load costs 1. No section costs less than 2 to the power `cheapest`, so that no job's price
// is lost in the sums' rounding.
std::vector<double> cumulative_prices(std::span<const Bytes> loads, double power, double floor,
                                      double cheapest = -16);

}  // namespace idealloc
