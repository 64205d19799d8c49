// Strategies that make whole plans, one pass after another.
#pragma once

#include "planner/strategies/portfolio.h"

namespace idealloc {

std::unique_ptr<Worker> ranks_worker(WorkerSetup setup);
std::unique_ptr<Worker> flush_worker(WorkerSetup setup);

}  // namespace idealloc
