// Squeeze-in as a strategy.
#pragma once

#include "planner/strategy/strategy.h"

namespace idealloc {

std::unique_ptr<Worker> squeeze_in_worker(WorkerSetup setup);

}  // namespace idealloc
