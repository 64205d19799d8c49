// A problem as all of the toolchain holds it: plain data, with no rules.
#pragma once

#include <algorithm>
#include <map>

#include "core/jobs/job_list.h"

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

// Says that one job must, or may, share bytes with another.
struct Link {
  enum class Kind : std::uint8_t {
    Alias,    // It must lie `bytes` inside the other.
    InPlace,  // It may have the other's offset.
    Overlap,  // It may overlap the other if it starts at least `bytes` below it.
  };

  Kind kind;
  JobIndex job;
  JobIndex other;
  Bytes bytes = 0;

  bool operator==(const Link&) const = default;
};

struct PackedProblem {
  JobList jobs = {};
  std::vector<Pin> pins = {};
  Bytes start_address = 0;
  GapMap gaps = {};
  std::vector<Link> links = {};

  // Whether each job is one rectangle, which no other may overlap.
  bool is_solid() const { return gaps.empty() && links.empty() && !jobs.has_empty_job(); }
};

inline Bytes makespan_of(const JobList& jobs, const PackedColumn& offsets) {
  Bytes top = 0;
  for (std::size_t first = 0; first < jobs.size(); first += PackedColumn::kBlockRows) {
    const PackedColumn::View sizes = jobs.sizes().view_around(first);
    const PackedColumn::View lows = offsets.view_around(first);
    const std::size_t count = std::min(PackedColumn::kBlockRows, jobs.size() - first);
    for (std::size_t at = 0; at < count; ++at) top = std::max(top, lows[at] + sizes[at]);
  }
  return top;
}

inline PackedProblem pack(const Problem& problem) {
  return {JobList(problem.jobs), problem.pins, problem.start_address};
}

}  // namespace idealloc
