// Counts and names the overlaps of a plan that no constraint allows.
#pragma once

#include "analyzer/checks/findings.h"
#include "core/families.h"

namespace idealloc {

// These set the findings' `collisions` and `collides`.
// For a solid problem in which every job has an offset:
void record_collisions(const Layout& layout, Findings& findings);
// For any, given its pieces. `families` is null if there are no links.
void record_collisions(const Layout& layout, const Pieces& pieces, const Families* families,
                       Findings& findings);

// Two jobs with gaps can meet in several pieces, but are one pair. This counts the meetings beyond
// each pair's first. It looks at each job that is live with one that has gaps.
std::uint64_t count_repeats(const JobList& jobs, const Pieces& pieces,
                            const std::function<bool(JobIndex, JobIndex)>& meet);

}  // namespace idealloc
