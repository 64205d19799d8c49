// The best choice of memories for a few buffers, by branch and bound.
#pragma once

#include "core/system/deadline.h"
#include "idealloc/plan.h"
#include "planner/memories/groups.h"

namespace idealloc {

struct ChoiceToMake {
  const PackedProblem& problem;
  const Groups& groups;
  const std::vector<Bytes>& capacities;
  const std::vector<Order>& bound_to;  // By memory: the groups that must be in it.
  const Order& free;                   // The others.
};

// `fillings` has one for each memory, and is replaced if a better choice is found: one that fits,
// and has more traffic in the fastest memory in which the two differ. Returns whether every choice
// has been ruled on, so that none is better, or none fits. It gives up at the deadline or after a
// fixed amount of work, and at once if there are many buffers.
bool improve_exactly(const ChoiceToMake& choice, const Options& options, const Deadline& deadline,
                     std::vector<Filling>& fillings);

}  // namespace idealloc
