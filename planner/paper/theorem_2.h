#pragma once

#include "core/jobs/random.h"
#include "planner/paper/lemma_1.h"

namespace idealloc::boxing {

// Boxes jobs of one rounded height, with any lifetimes: the paper's simplified Theorem 2, which
// needs no free spaces. Its recursion is a loop over levels, each level's sub-problems in parallel.
Jobs theorem_2(Jobs jobs, const BoxShape& shape, Random random);

}  // namespace idealloc::boxing
