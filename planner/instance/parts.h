// Cuts an instance into smaller ones: into parts that are independent, or around a region of a
// plan.
#pragma once

#include "planner/instance/instance.h"

namespace idealloc {

// Splits an instance into parts that can be planned apart, at no loss.
//
// It splits wherever no job crosses a border. A job that spans all of a part goes to its bottom,
// and what is left may split again.
struct Part {
  // Ranges of Parts::jobs and Parts::obstacles.
  JobIndex jobs_begin = 0;
  JobIndex jobs_end = 0;
  JobIndex obstacles_begin = 0;
  JobIndex obstacles_end = 0;
  Bytes floor = 0;  // The offset of the part's own offset 0.
};

// The instance must outlive it.
class Parts {
 public:
  // Sets the offsets of the jobs that go to a bottom.
  Parts(const Instance& instance, Offsets& offsets);

  const std::vector<Part>& all() const { return parts_; }
  // The top of the jobs at the bottoms. No plan is lower.
  Bytes settled_height() const { return settled_height_; }

  std::span<const JobIndex> jobs_of(const Part& part) const {
    return std::span(jobs_).subspan(part.jobs_begin, part.jobs_end - part.jobs_begin);
  }
  Instance instance_of(const Part& part) const;

 private:
  const Instance& instance_;
  Order jobs_;
  Order obstacles_;
  std::vector<Part> parts_;
  Bytes settled_height_ = 0;
};

// A region of a plan, cut out to be planned anew while the rest stays where it is.
struct Region {
  Span time;
  Range addresses;
};

struct Subproblem {
  Instance instance;  // Its offset 0 is the frame's lowest address.
  Order jobs;         // Each job's index in the whole.
  Offsets offsets;    // Where they lie now.
};

// The subproblem's jobs are those that lie wholly within the region `frame`, at `lowest_free` or
// above, and those whose offset is kNoOffset. Whatever else reaches into the frame is an obstacle.
Subproblem cut_out(const Instance& instance, const Offsets& offsets, const Region& frame,
                   Bytes lowest_free);

}  // namespace idealloc
