// From a problem to an instance, and back.
#pragma once

#include <span>

#include "planner/model/instance.h"

namespace idealloc {

// The problem must outlive it.
class Conversion {
 public:
  // Throws Error if the problem is malformed, its load overflows, or its pins collide.
  explicit Conversion(const Problem& problem);

  // The jobs that are not pinned, in their order.
  const Instance& instance() const { return instance_; }
  Bytes max_load() const { return max_load_; }
  Bytes highest_pin() const { return highest_pin_; }

  // The items by falling size, then by falling lifespan.
  Order big_rocks_order() const;

  // Throws Error unless the offsets are a valid plan of the problem.
  Placement from_plan(const std::vector<Bytes>& offsets) const;
  std::vector<Bytes> to_plan(Offsets offsets) const;

 private:
  JobIndex job_of(JobIndex item) const { return problem_.pins.empty() ? item : free_jobs_[item]; }

  const Problem& problem_;
  Order free_jobs_;  // Only if there are pins.
  Instance instance_;
  Bytes max_load_ = 0;
  Bytes highest_pin_ = 0;
};

}  // namespace idealloc
