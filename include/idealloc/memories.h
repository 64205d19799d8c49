// Planning for several memories, such as a small, fast SRAM and a large DRAM.
#pragma once

#include "idealloc/plan.h"

namespace idealloc {

inline constexpr int kAnyMemory = -1;

struct Memories {
  std::vector<Bytes> capacities;  // The fastest first.

  // For each job, the bytes that are read from it and written to it. If empty, the jobs' sizes.
  std::vector<Bytes> traffic = {};

  // For each job, the position of the memory that it must be in, or kAnyMemory. It may be empty.
  std::vector<int> given = {};
};

struct MemoryPlan {
  std::vector<int> memory_of;    // For each job.
  std::vector<Bytes> offsets;    // Within its memory. Always valid, even when they do not fit.
  std::vector<Bytes> makespans;  // For each memory.
  Fit fit = Fit::Fits;
  std::string refusal = {};  // What is short, if it does not fit.
};

// Chooses each job's memory so that the least traffic goes to the slower ones, and its offset
// there. Jobs that constraints tie together go together. A pinned job with no memory given goes to
// the fastest that is large enough. The options' capacity and warm start are not looked at. Throws
// Error as plan_with() does.
IDEALLOC_PUBLIC MemoryPlan plan_in_memories(const Problem& problem, const Constraints& constraints,
                                            const Memories& memories, const Options& options = {});

}  // namespace idealloc
