// Plans the jobs that are live at the tightest times by themselves, then fits the rest around them.
// Wherever the rest overflows, that time counts as tight from then on.
#pragma once

#include "planner/strategies/portfolio.h"

namespace idealloc {

std::unique_ptr<Worker> peaks_worker(WorkerSetup setup);

}  // namespace idealloc
