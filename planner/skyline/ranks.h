// The orders in which a skyline pass prefers jobs. None wins everywhere.
#pragma once

#include "core/jobs/random.h"
#include "planner/skyline/ranked_pass.h"

namespace idealloc {

using Ranking = std::function<Rank(JobIndex)>;

enum class FixedRank { Longest, LargestArea, EarliestStart, LatestEnd, HighestLoad };

Ranking fixed_ranking(const IndexedInstance& indexed, FixedRank rank);

// A random mix of length, size and alignment, with noise: a different order on each call.
Ranking random_ranking(const IndexedInstance& indexed, Random& random);

}  // namespace idealloc
