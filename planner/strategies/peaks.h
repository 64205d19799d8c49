// Plans the jobs that are live at the tightest times by themselves, then fits the rest around them.
// Wherever the rest overflows, that time counts as tight from then on.
#pragma once

#include "planner/strategies/portfolio.h"

namespace idealloc {

// Whether few of the jobs are live at the tightest times.
bool has_narrow_peaks(const IndexedInstance& indexed);

// It takes the smallest jobs at the peak, up to this share of max load, and returns all jobs that
// are larger than those. None if they are more than half of the jobs.
Order all_but_smallest(const Instance& instance, double share);

std::unique_ptr<Worker> peaks_worker(WorkerSetup setup);

}  // namespace idealloc
