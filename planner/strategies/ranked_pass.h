// A skyline pass in which each valley takes the best-ranked job that lies within it.
#pragma once

#include <functional>

#include "core/jobs/random.h"
#include "planner/indexes/indexed_instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

// The orders in which a skyline pass prefers jobs. None wins everywhere.
using Ranking = std::function<Rank(JobIndex)>;

enum class FixedRank { Longest, LargestArea, EarliestStart, LatestEnd, HighestLoad };

Ranking fixed_ranking(const IndexedInstance& indexed, FixedRank rank);

// A random mix of length, size and alignment, with noise: a different order on each call.
Ranking random_ranking(const IndexedInstance& indexed, Random& random);

// Where in a valley to look first.
enum class Focus {
  Anywhere,
  MostLoaded,  // At the jobs that cover its section with the most unplaced load.
};

// Gives no placement if that would not be lower than `cutoff`, if it is interrupted, or if it is
// unusually slow and the meter is not endless.
Placement ranked_pass(const IndexedInstance& indexed, const std::function<Rank(JobIndex)>& rank_of,
                      Focus focus, Bytes cutoff, Meter& meter);

}  // namespace idealloc
