// What can be proven about a makespan without searching.
#pragma once

#include "planner/instance/instance.h"

namespace idealloc {

// No placement of the jobs is lower. With obstacles, the bound is of the jobs' tops alone.
Bytes jobs_bound(const Instance& instance);

// When every job lies as low as it can, all offsets are multiples of this.
Bytes makespan_step(const Instance& instance);

}  // namespace idealloc
