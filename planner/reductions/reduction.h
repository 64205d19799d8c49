// A simpler instance whose plans carry over to the original.
#pragma once

#include "core/random.h"
#include "planner/indexes/indexed_instance.h"
#include "planner/model/meter.h"

namespace idealloc {

// Each job lies in one item of `instance`.
struct Reduction {
  Instance instance;
  Order item_of;
  Offsets lift;  // How far above its item's offset each job lies; empty if none does.

  // Alignments that the reduction ignored are honoured here, by settling.
  Placement expand(const Instance& original, const Placement& placement) const;
};

// The same jobs, without their alignments. Padding is often far less than what it does to a pass,
// by keeping neighbours from ending level.
Reduction without_alignment(const Instance& instance);

// Joins jobs that together fill a rectangle exactly, again and again: those with the same span,
// those of one size that follow each other without a gap, and small groups that interlock. No
// section's load changes. Ignores alignments.
Reduction fuse_rectangles(const Instance& instance, Random random, Meter& meter);

struct ChainRule {
  double size_tolerance = 0;  // Sizes within this share of each other count as one class.
  double max_gap = 1;         // A gap may be this share of the chain's length so far.
  double slack_share = 0.5;   // Gaps may take up this share of each section's slack.

  static ChainRule draw(Random& random);
};

// Joins jobs of one size class that follow each other into chains, which act as slots. A gap in a
// chain counts as load, so gaps are bridged only where there is slack.
Reduction link_chains(const IndexedInstance& indexed, const ChainRule& rule, Meter& meter);

}  // namespace idealloc
