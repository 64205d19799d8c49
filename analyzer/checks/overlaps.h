// Counts the pairs of solid rectangles that overlap, without looking at each pair.
#pragma once

#include <span>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

struct Overlaps {
  std::uint64_t pairs = 0;
  std::vector<JobIndex> late_comers;  // Those that overlap one born before them, in order of birth.
  std::vector<bool> involved;         // Per rectangle; empty if there are no pairs.
};

Overlaps find_overlaps(std::span<const Job> jobs, std::span<const Bytes> offsets);

// In time alone.
std::uint64_t count_conflicts(std::span<const Job> jobs);

}  // namespace idealloc
