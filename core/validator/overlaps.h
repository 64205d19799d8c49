// Rectangles in time and address. Nothing here knows why two of them might be allowed to overlap.
#pragma once

#include <vector>

#include "core/jobs/sweep.h"

namespace idealloc {

// In both functions, rectangle i has the lifetime and size of jobs[i], and starts at offsets[i].
// One at kNoOffset overlaps nothing. No size is 0.

struct Survey {
  Peak peak;                    // Of the sum of the live sizes.
  std::uint64_t conflicts = 0;  // Pairs that are live together.
  bool may_overlap = false;     // If not, no two do.
};

// One quick pass, in memory that follows the live rectangles. The offsets may be empty. Throws
// Error if the load overflows.
Survey survey(const JobList& jobs, const PackedColumn& offsets,
              JobIndex shortest_stretch = kShortestStretch);

struct Overlaps {
  std::uint64_t pairs = 0;
  // Per rectangle, how many it overlaps: of those born before it, and of all. Empty without pairs.
  std::vector<JobIndex> earlier;
  std::vector<JobIndex> all;
};

// Exact, in O(n log n) however many there are. It holds some 50 bytes a rectangle.
Overlaps find_overlaps(const JobList& jobs, const PackedColumn& offsets);

}  // namespace idealloc
