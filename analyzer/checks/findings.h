// What is true of a problem, and of a plan for it. O(n log n); no code of the planner's.
#pragma once

#include <optional>
#include <vector>

#include "core/events.h"
#include "core/packed_problem.h"

namespace idealloc {

struct Layout {
  const PackedProblem& problem;  // Its pins are not looked at.
  const PackedColumn& offsets;   // Empty for a problem. A job with kNoOffset is not placed.
  std::optional<Bytes> capacity = {};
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
  Peak peak;
  std::uint64_t conflicts = 0;
  Bytes makespan = 0;
  Offences<Collision> collisions;
  std::vector<bool> collides;  // Per job; empty if none does.
  Offences<JobIndex> unplaced;
  Offences<JobIndex> misaligned;
  Offences<JobIndex> over_capacity;
  Offences<Link> misplaced;  // Aliases that are not where they must be.

  bool is_valid() const {
    return collisions.count + unplaced.count + misaligned.count + over_capacity.count +
               misplaced.count ==
           0;
  }
};

// One sweep, in memory that follows the live jobs; only links, and counting collisions,
// take more. Offset + size must not overflow. Throws Error if the load does.
Findings examine(const Layout& layout);

}  // namespace idealloc
