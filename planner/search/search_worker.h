// The exact search as a strategy: it aims at one capacity at a time.
#pragma once

#include "planner/strategy/strategy.h"

namespace idealloc {

std::unique_ptr<Worker> search_worker(WorkerSetup setup);

}  // namespace idealloc
