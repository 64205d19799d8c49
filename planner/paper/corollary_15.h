#pragma once

#include "core/jobs/random.h"
#include "planner/paper/box.h"

namespace idealloc::boxing {

// ⌊(1 + ε)^i⌋ for the least i at which that power reaches `height`.
Height rounded_height(Height height, double epsilon);

// Boxes jobs no higher than εH into boxes of height H: rounds their heights up, then applies
// Theorem 2 to each size class, in parallel.
Jobs corollary_15(Jobs jobs, Height box_height, double epsilon, Random random);

}  // namespace idealloc::boxing
