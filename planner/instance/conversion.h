// From a problem to an instance, and back.
#pragma once

#include "core/constraints/problem.h"
#include "planner/instance/instance.h"

namespace idealloc {

// The problem must outlive it.
class Conversion {
 public:
  // The problem is well formed and solid. Throws Error if its load overflows.
  explicit Conversion(const PackedProblem& problem);

  // The jobs that are not pinned, in their order.
  const Instance& instance() const { return instance_; }
  Bytes max_load() const { return max_load_; }

  // The jobs by falling size, then by falling lifespan.
  Order big_rocks_order() const;

  Placement from_plan(const PackedColumn& offsets) const;
  PackedColumn to_plan(const Offsets& offsets) const;

 private:
  JobIndex job_of(JobIndex at) const { return problem_.pins.empty() ? at : free_jobs_[at]; }

  const PackedProblem& problem_;
  Order free_jobs_;  // Only if there are pins.
  Instance instance_;
  Bytes max_load_ = 0;
};

}  // namespace idealloc
