// A small problem as distances that pairs of families must not have. Every constraint is one of
// those, so nothing is lost.
#pragma once

#include <optional>

#include "core/constraints/families.h"
#include "planner/instance/instance.h"

namespace idealloc {

struct Pairs {
  // Family 0 stands for all that are pinned, and lies at 0. The others are free to move.
  struct Family {
    Bytes size = 0;
    Alignment alignment = {};        // Of its offset.
    std::vector<Range> ranges = {};  // The largest few that it uses at some time.
  };

  // Either `upper` lies at least `over` above `lower`, or `lower` at least `under` above `upper`.
  // These may be negative.
  struct Choice {
    JobIndex lower;
    JobIndex upper;
    Bytes over;
    Bytes under;
  };

  std::vector<Family> families;
  std::vector<Choice> choices;
  Order family_of;  // Per job.
  Offsets lifts;    // Per job.

  // Nothing if the problem has too many conflicts, or sizes too large to add freely.
  static std::optional<Pairs> of(const PackedProblem& problem, const Families& families,
                                 const Permits& permits);

  Offsets offsets_of_jobs(const Offsets& of_families) const;
  Offsets offsets_of_families(const Offsets& of_jobs) const;
};

}  // namespace idealloc
