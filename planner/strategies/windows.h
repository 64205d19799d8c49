// The repair step for long inputs: plans the top of a window of time around the highest job anew,
// with all else fixed. A whole pass must succeed at every peak at once; a window only at one. A
// pass wastes most at the top, where few jobs are left to choose from, and a full-height window
// would lose more between the jobs that cross its borders than it could win.
#pragma once

#include "planner/strategies/portfolio.h"

namespace idealloc {

std::unique_ptr<Worker> window_worker(WorkerSetup setup);

}  // namespace idealloc
