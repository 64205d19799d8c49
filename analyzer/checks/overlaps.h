// Counts the pairs of solid rectangles that overlap, without looking at each pair.
#pragma once

#include <vector>

#include "core/job_list.h"

namespace idealloc {

struct Overlaps {
  std::uint64_t pairs = 0;
  std::vector<JobIndex> late_comers;  // Those that overlap one born before them, in order of birth.
  std::vector<bool> involved;         // Per rectangle; empty if there are no pairs.
};

// It holds some 50 bytes a job, so call it only where a sweep will not do.
Overlaps find_overlaps(const JobList& jobs, const PackedColumn& offsets);

}  // namespace idealloc
