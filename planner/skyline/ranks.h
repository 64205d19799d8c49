// The orders in which a skyline pass prefers jobs. None wins everywhere.
#pragma once

#include "core/jobs/random.h"
#include "planner/skyline/ranked_pass.h"

namespace idealloc {

using Ranking = std::function<Rank(JobIndex)>;

enum class FixedRank { Longest, LargestArea, EarliestStart, LatestEnd, HighestLoad };

Ranking fixed_ranking(const IndexedInstance& indexed, FixedRank rank);

// The family a·log(length) + (1 - a)·log(size) + s·noise, and the rule to go with it.
//
// Length is measured in priced time: a section costs more the less slack it has. A job then ranks
// by how much of the tight time it covers, and gaps fall where they do no harm.
struct Recipe {
  double length_weight = 1;  // a
  double noise = 0;          // s
  double price_power = 0;  // A section's price is (slack / max load + price_floor) ^ -price_power.
  double price_floor = 0.01;
  double alignment_weight = 0;  // Of log(alignment): like alignments stack without padding.
  RankedRule rule = {};

  // `gap` is the fragmentation to improve on, as a share of max load.
  static Recipe standard(const IndexedInstance& indexed, double gap);
  static Recipe draw(const IndexedInstance& indexed, double gap, Random& random);
  // With one or two ingredients drawn anew.
  Recipe mutated(const IndexedInstance& indexed, double gap, Random& random) const;
};

Ranking recipe_ranking(const IndexedInstance& indexed, const Recipe& recipe, Random& random);

}  // namespace idealloc
