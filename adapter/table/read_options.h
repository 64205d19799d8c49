#pragma once

#include <optional>

#include "adapter/streams/source.h"
#include "adapter/table/table.h"

namespace idealloc {

// Which of an IOPDDL node's candidate sizes to take.
enum class Candidate { Smallest, Largest, Random };

struct ReadOptions {
  std::optional<Semantics> semantics = {};  // Of CSV and JSON; overrides what the file says.
  bool usable_sizes = false;                // Of a trace: the allocator's, not the requested.
  bool trace_details = false;
  Candidate candidate = Candidate::Smallest;
  std::uint64_t seed = 0;
  ReadProgress progress = {};
};

}  // namespace idealloc
