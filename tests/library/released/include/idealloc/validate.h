// Checks a plan, from this planner or any other, in O(n log n). It shares no placement code with
// the planner.
#pragma once

#include <optional>
#include <span>
#include <string>

#include "idealloc/problem.h"

namespace idealloc {

struct Verdict {
  bool valid = false;
  std::string reason;  // Names one fault, if there is any.
  Bytes makespan = 0;
};

// A valid plan has an offset for each job, no collision, and honours alignments, pins and the
// capacity. Throws Error if the problem itself is malformed.
IDEALLOC_PUBLIC Verdict validate(const Problem& problem, std::span<const Bytes> offsets,
                                 std::optional<Bytes> capacity = {});

}  // namespace idealloc
