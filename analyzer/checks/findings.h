// What is true of a problem, and of a plan for it. O(n log n); no code of the planner's.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/events.h"
#include "core/gaps.h"

namespace idealloc {

struct Layout {
  std::span<const Job> jobs;
  std::span<const Bytes> offsets;  // Empty for a problem. A job with kNoOffset is not placed.
  const GapMap& gaps;
  Bytes start_address = 0;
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

  bool is_valid() const {
    return collisions.count + unplaced.count + misaligned.count + over_capacity.count == 0;
  }
};

// Everything but `peak` and `conflicts`. Offset + size must not overflow.
Findings check_plan(const Layout& layout);
// Everything.
Findings examine(const Layout& layout);

}  // namespace idealloc
