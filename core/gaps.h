// Jobs that are idle, or use only a window of their bytes, for parts of their lifetime.
//
//     size +-------+       +-----+     +----+
//          |       |       |     +-----+    |     two gaps, the second with a window:
//          |       |       |     +-----+    |     four pieces
//        0 +-------+       +-----+     +----+
#pragma once

#include <map>
#include <span>
#include <vector>

#include "core/job_list.h"

namespace idealloc {

// From `lower` to `upper`, the job uses only its bytes from `low` to `high`; none if those are
// equal.
struct Window {
  Time lower = 0;
  Time upper = 0;
  Bytes low = 0;
  Bytes high = 0;

  bool operator==(const Window&) const = default;
};

// Each job's gaps are in order of time, disjoint, and within its lifetime.
using GapMap = std::map<JobIndex, std::vector<Window>>;

// What a job does use, in order of time.
std::vector<Window> used_windows(const Job& job, std::span<const Window> gaps);

// Solid rectangles that cover exactly what the jobs use.
struct Pieces {
  JobList jobs;
  std::vector<Bytes> lift;  // How far above its owner's offset each lies.
  std::vector<JobIndex> owner;
};

Pieces cut_into_pieces(const JobList& jobs, const GapMap& gaps);

}  // namespace idealloc
