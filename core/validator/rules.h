// The validator: every rule that a plan must keep, in O(n log n).
#pragma once

#include <optional>
#include <vector>

#include "core/jobs/packed_problem.h"
#include "core/jobs/sweep.h"

namespace idealloc {

struct Layout {
  const PackedProblem& problem;  // It is well formed.
  const PackedColumn& offsets;   // Empty for a problem. A job with kNoOffset is not placed.
  std::optional<Bytes> capacity = {};
  unsigned threads = 1;  // That a long check may use; 0 for all cores.
};

inline constexpr std::size_t kOffendersNamed = 5;

struct Collision {
  JobIndex first;
  JobIndex second;
  Time lower;  // When and where both are.
  Time upper;
  Bytes low;
  Bytes high;
};

// All are counted, and the first few kept.
template <typename Offender>
struct Offences {
  std::uint64_t count = 0;
  std::vector<Offender> first;

  void add(Offender offender) {
    if (count++ < kOffendersNamed) first.push_back(offender);
  }
};

struct Findings {
  // These two, and the count of collisions, are of pieces, and take no sharing into account.
  Peak peak;
  std::uint64_t conflicts = 0;

  Bytes makespan = 0;
  Offences<Collision> collisions;
  std::vector<bool> collides;  // Per job; empty if none does.
  Offences<JobIndex> unplaced;
  Offences<JobIndex> out_of_range;  // If any is, collisions are not looked for.
  Offences<JobIndex> misaligned;
  Offences<JobIndex> over_capacity;
  Offences<Pin> moved;
  Offences<Link> misplaced;  // Aliases that are not where they must be.

  bool is_valid() const {
    return collisions.count + unplaced.count + out_of_range.count + misaligned.count +
               over_capacity.count + moved.count + misplaced.count ==
           0;
  }
};

// There is an offset for each job, or none. Throws Error if the load overflows.
Findings examine(const Layout& layout);

// The rectangles that jobs really use. Gaps cut a job into several pieces.
struct Pieces {
  JobList jobs;
  PackedColumn offsets;
  std::vector<JobIndex> owners;
  std::vector<JobIndex> first_of;  // Per job, its first piece; and then the number of pieces.
};

Pieces pieces_of(const Layout& layout);

}  // namespace idealloc
