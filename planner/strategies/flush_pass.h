// A skyline pass that lays jobs flush against a valley's walls.
//
//     ######                ####      In a heap that churns, nearly all waste is slivers between a
//     ###### [  job  ]      ####      wall and the job beside it. So this pass looks only at the
//     ######________________####      jobs that start or end nearest to a wall, and weighs slivers
//           ^ a sliver                by how little slack their time has.
#pragma once

#include "core/jobs/random.h"
#include "planner/indexes/indexed_instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

// What is marked with an asterisk is in units of the instance's grain: the square root of a typical
// job's share of max load. That is about how well random lifetimes can be matched, so one weights
// suits a thousand live jobs and a hundred thousand.
struct FlushWeights {
  // A candidate's score is log2 of its priced length, and these.
  double size_weight;  // Of log2 of its size.
  double flush_bonus;  // For each end at a wall.
  double
      flush_falloff;   // The bonus is halved by a sliver of this fraction's inverse of the valley.
  double level_bonus;  // For each wall that its top comes level with.
  double padding_penalty;  // If its alignment leaves a gap beneath it.

  // A section's price is (slack / max load + price_floor) ^ -price_power.
  double price_power;
  double price_floor;  // *

  // A job that rises above a wall makes a narrow valley of it. So a valley takes only what stays
  // below a wall, and rises to it otherwise, if the step is low or wastes little.
  double levelling;       // * Such a step, in typical sizes.
  double spare_area;      // * Such a waste, in typical jobs. These scale it:
  double price_exponent;  // By this power of how much more costly the wall's time is,
  double slack_exponent;  // and by this one of how much less slack the wall has left.
  double slack_floor;     // * Added to both slacks, as shares of the height that is left.
  double aim;             // * Slack counts up to this share above max load.

  double candidates;  // Looked at from each wall.

  static FlushWeights standard();
  // For the large slots before hole filling, where long, low holes cost nothing and only slivers
  // count.
  static FlushWeights for_hole_filling();
  static FlushWeights draw(Random& random);
  FlushWeights mutated(Random& random) const;
};

// Gives no placement if that would not be lower than `cutoff`, or if it is interrupted. Max load is
// below kMostUncheckedBytes.
Placement flush_pass(const IndexedInstance& indexed, const FlushWeights& weights,
                     Bytes typical_size, Bytes cutoff, Meter& meter);

}  // namespace idealloc
