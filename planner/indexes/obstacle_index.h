// Where a job may lie, given its alignment and the obstacles alone.
#pragma once

#include <optional>

#include "planner/indexes/fit_index.h"

namespace idealloc {

// The instance must outlive it. It belongs to one thread.
class ObstacleIndex {
 public:
  explicit ObstacleIndex(const Instance& instance) : instance_(instance) {
    if (instance.obstacles.size() > kFewObstacles) many_.emplace(instance);
  }

  // The least such offset from `offset` on; kMaxBytes if it overflows.
  Bytes next_fit(JobIndex job, Bytes offset) const {
    if (many_) return many_->first_fit(job, offset);
    const Item& item = instance_.items[job];
    offset = instance_.align(job, offset);
    for (const Obstacle& obstacle : instance_.obstacles) {
      if (obstacle.low - item.size >= offset) break;
      if (obstacle.high > offset && obstacle.meets(item))
        offset = instance_.align(job, obstacle.high);
    }
    return offset;
  }

 private:
  static constexpr std::size_t kFewObstacles = 64;

  const Instance& instance_;
  mutable std::optional<FitIndex> many_;
};

}  // namespace idealloc
