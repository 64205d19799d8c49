// Gives each job a memory, so that the least traffic goes to the slower ones.
#pragma once

#include "core/constraints/links.h"
#include "idealloc/memories.h"
#include "planner/memories/groups.h"

namespace idealloc {

struct MemoryChoice {
  std::vector<int> memory_of;
  PackedColumn offsets;  // A plan for each memory, which is unchecked and may not fit.
  // If it is proven that no choice fits: why.
  std::string shortage = {};

  // For a memory whose plan is too high by so much.
  std::string refusal(const std::string& memory, Bytes excess) const;
};

// Is shown the jobs that must be in one memory, as a problem and by their numbers. It must throw if
// their pins collide.
using PinCheck = std::function<void(const PackedProblem&, const Order&)>;

// The problem is well formed but for its pins, which may collide if they go to different memories.
// There may be more `pools` than memories: a further one has no limit, and only the jobs that are
// given it.
// Throws Error if the memories are malformed, or a group is given two of them.
MemoryChoice choose_memories(const PackedProblem& problem, const Memories& memories,
                             std::size_t pools, const Options& options, const Deadline& deadline,
                             const PinCheck& check_pins, const JobNames& names = {});

}  // namespace idealloc
