// Gives each job a memory, so that the least traffic goes to the slower ones.
#pragma once

#include "core/constraints/links.h"
#include "idealloc/memories.h"
#include "planner/memories/groups.h"
#include "planner/plan.h"

namespace idealloc {

struct MemoryChoice {
  // What is in one memory. Its plan is unchecked, and may not fit.
  struct Content {
    Order jobs;
    PackedPlan plan;
  };

  std::vector<int> memory_of;
  std::vector<Content> contents = {};  // By memory.
  std::string shortage = {};           // If it is proven that no choice fits: why.

  // For a memory whose plan is too high by so much.
  std::string refusal(const std::string& memory, Bytes excess) const;
};

// Is shown the jobs that must be in one memory, as a problem and by their numbers. It must throw if
// their pins collide.
using PinCheck = std::function<void(const PackedProblem&, const Order&)>;

// The problem is well formed but for its pins, which may collide if they go to different memories.
// After the memories come `other_pools`, each with its capacity if it has one. Those get only the
// jobs that are given them. Throws Error if the memories are malformed, or a group is given two of
// them.
MemoryChoice choose_memories(const PackedProblem& problem, const Memories& memories,
                             const std::vector<std::optional<Bytes>>& other_pools,
                             const Options& options, const Deadline& deadline,
                             const PinCheck& check_pins, const JobNames& names = {});

}  // namespace idealloc
