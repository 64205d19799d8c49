// Plans the jobs that are live at the tightest times by themselves, then fits the rest around them.
// Wherever the rest overflows, that time counts as tight from then on.
#pragma once

#include "planner/strategy/strategy.h"

namespace idealloc {

// Whether few of the jobs are live at the tightest times.
bool has_narrow_peaks(const IndexedInstance& indexed);

// The jobs without those of the smallest sizes, which make about this share of max load. None if
// that leaves out fewer than half of them.
Order all_but_finest(const Instance& instance, double share);

std::unique_ptr<Worker> peaks_worker(WorkerSetup setup);

}  // namespace idealloc
