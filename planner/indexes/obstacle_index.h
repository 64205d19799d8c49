// Where a job may lie, given its alignment and the obstacles alone.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "planner/indexes/fit_index.h"
#include "planner/instance/instance.h"

namespace idealloc {

// The least aligned offset, from `offset` on, where none of the job's pieces meets an obstacle.
inline Bytes clear_of(std::span<const Obstacle> obstacles, const Instance& instance, JobIndex job,
                      Bytes offset) {
  offset = instance.align(job, offset);
  for (Bytes before = kNoOffset; offset != before;) {
    before = offset;
    for (const Obstacle& obstacle : obstacles) {
      if (!obstacle.meets(instance.jobs[job])) continue;
      instance.for_each_piece(job, 0, [&](const Obstacle& piece) {
        if (obstacle.meets(piece) && obstacle.low - piece.high < offset &&
            offset < obstacle.high - piece.low)
          offset = instance.align(job, obstacle.high - piece.low);
      });
    }
  }
  return offset;
}

// The instance must outlive it. It belongs to one thread.
class ObstacleIndex {
 public:
  explicit ObstacleIndex(const Instance& instance) : instance_(instance) {
    if (instance.obstacles.size() > kFewObstacles) many_.emplace(instance);
  }

  // The least such offset from `offset` on; kMaxBytes if it overflows.
  Bytes next_fit(JobIndex job, Bytes offset) const {
    if (many_) return many_->first_fit(job, offset);
    if (!instance_.is_solid(job)) return clear_of(instance_.obstacles, instance_, job, offset);
    const FreeJob& buffer = instance_.jobs[job];
    offset = instance_.align(job, offset);
    for (const Obstacle& obstacle : instance_.obstacles) {
      if (obstacle.low - buffer.size >= offset) break;
      if (obstacle.high > offset && obstacle.meets(buffer))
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
