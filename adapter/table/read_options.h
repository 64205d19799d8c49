#pragma once

#include <optional>

#include "adapter/streams/source.h"
#include "adapter/table/model_flags.h"
#include "adapter/table/table.h"

namespace idealloc {

// Which of an IOPDDL node's candidate sizes to take.
enum class Candidate { Smallest, Largest, Random };

struct ReadOptions {
  std::optional<Semantics> semantics = {};       // Of CSV and JSON; overrides what the file says.
  std::vector<std::string> passed_through = {};  // Columns that mean nothing, whatever their names.
  std::optional<Bytes> alignment = {};           // For all buffers.
  Bytes min_size = 0;                            // Smaller buffers are left out.
  bool usable_sizes = false;                     // Of a trace: the allocator's, not the requested.
  bool trace_details = false;
  Candidate candidate = Candidate::Smallest;
  std::uint64_t seed = 0;
  ModelFlags model = {};
  ReadProgress progress = {};
};

}  // namespace idealloc
