// The paper's Theorem 2, which boxes jobs of one height, and its Lemma 1.
#pragma once

#include "core/jobs/random.h"
#include "planner/paper/box.h"

namespace idealloc::boxing {

// How jobs of one rounded height are boxed.
struct BoxShape {
  std::size_t rows;  // The paper's H for unit-height jobs: how many fit above each other.
  Height height;     // Of a box.
  double epsilon;
};

struct Lemma1Result {
  Jobs boxes;
  Jobs unresolved;  // At most 2H⌈1/ε²⌉.
};

// Boxes jobs that are all live at one time, by cutting them into strips of the earliest starts and
// the latest ends. At any time, the boxes' load exceeds their contents' by at most 4ε of all jobs'.
Lemma1Result lemma_1(Jobs jobs, const BoxShape& shape);

// Boxes jobs of one rounded height, with any lifetimes: the paper's simplified Theorem 2, which
// needs no free spaces. Its recursion is a loop over levels, each level's sub-problems in parallel.
Jobs theorem_2(Jobs jobs, const BoxShape& shape, Random random);

}  // namespace idealloc::boxing
