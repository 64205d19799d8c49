// Strategies that plan a simpler instance, with a portfolio of its own.
#pragma once

#include "planner/strategy/strategy.h"

namespace idealloc {

std::unique_ptr<Worker> unaligned_worker(Workplace place);
std::unique_ptr<Worker> fusion_worker(Workplace place);
std::unique_ptr<Worker> chain_worker(Workplace place);

}  // namespace idealloc
