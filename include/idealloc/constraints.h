// What a compiler knows beyond lifetimes: which bytes are idle, and which jobs share theirs.
#pragma once

#include <memory>

#include "idealloc/problem.h"

namespace idealloc {

// Jobs are named by their positions in Problem::jobs. Nothing is checked until it is used, by
// plan_with() or validate_with().
class IDEALLOC_PUBLIC Constraints {
 public:
  Constraints();
  Constraints(const Constraints& other);
  Constraints& operator=(const Constraints& other);
  ~Constraints();

  // From `lower` to `upper`, the job uses only its bytes from `low` to `high`; by default none.
  void add_gap(JobIndex job, Time lower, Time upper, Bytes low = 0, Bytes high = 0);

  // The job must lie `offset` bytes inside `host`: a view, or a part of a concatenation. Their
  // lifetimes may differ. Jobs that are tied like this, directly or not, never collide.
  void add_alias(JobIndex job, JobIndex host, Bytes offset = 0);

  // The job may have exactly the other's offset, although they conflict.
  void add_in_place(JobIndex job, JobIndex other);

  // The job may overlap the other, if it starts at least `distance` bytes below it.
  void add_overlap(JobIndex job, JobIndex other, Bytes distance);

  struct Lists;  // Not public.
  const Lists& lists() const { return *lists_; }

 private:
  std::unique_ptr<Lists> lists_;
};

}  // namespace idealloc
