// A job that is no alias, with all that lie inside it, is a family. It moves as one.
#pragma once

#include "core/constraints/problem.h"
#include "core/jobs/job.h"
#include "core/jobs/order.h"

namespace idealloc {

// The problem must outlive it.
class Families {
 public:
  // The jobs and gaps are well formed. Throws Error if the links are not, or contradict each other
  // or the alignments.
  explicit Families(const PackedProblem& problem, const JobNames& names = {});

  JobIndex root_of(JobIndex job) const { return roots_[job]; }
  // How far above its root's offset the job lies.
  Bytes lift_of(JobIndex job) const { return lifts_[job]; }
  // None unless the job is a root.
  std::span<const JobIndex> members_of(JobIndex root) const {
    return {members_.data() + begins_[root], members_.data() + begins_[root + 1]};
  }
  // What all the members ask of the root's address.
  Alignment alignment_of(JobIndex root, const JobNames& names = {}) const;

  // The problem's pins, and those that follow from them. Throws Error if they disagree.
  std::vector<Pin> all_pins(const JobNames& names = {}) const;
  // The top of the family that reaches highest, even alone.
  Bytes least_makespan() const;

 private:
  void check_permit(const Link& link, const Permits& permits, const JobNames& names) const;

  const PackedProblem& problem_;
  Order roots_;
  std::vector<Bytes> lifts_;
  Order members_;
  Order begins_;
};

// Each job's offset as far as pins fix it, directly or through aliases; otherwise kNoOffset. Throws
// Error if they disagree.
PackedColumn pinned_offsets(const PackedProblem& problem, const JobNames& names = {});

// Throws Error as Families does.
inline void check_links(const PackedProblem& problem, const JobNames& names) {
  const Families checked(problem, names);
}

}  // namespace idealloc
