// Counts the pairs of solid rectangles that overlap, without looking at each pair.
#pragma once

#include <vector>

#include "core/job_list.h"

namespace idealloc {

struct Overlaps {
  std::uint64_t pairs = 0;
  // Per rectangle, how many it overlaps: of those born before it, and of all. Empty without pairs.
  std::vector<JobIndex> earlier;
  std::vector<JobIndex> all;
};

// It holds some 50 bytes a job, so call it only where a sweep will not do.
Overlaps find_overlaps(const JobList& jobs, const PackedColumn& offsets);

}  // namespace idealloc
