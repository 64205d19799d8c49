// Strategies that plan a simpler instance, with a portfolio of its own.
#pragma once

#include "planner/strategy/strategy.h"

namespace idealloc {

std::unique_ptr<Worker> fusion_worker(WorkerSetup setup);
std::unique_ptr<Worker> slots_worker(WorkerSetup setup);

}  // namespace idealloc
