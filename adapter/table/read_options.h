#pragma once

#include <optional>

#include "adapter/streams/source.h"
#include "adapter/table/model_flags.h"
#include "adapter/table/table.h"

namespace idealloc {

// Which of an IOPDDL node's candidate sizes to take.
enum class Candidate { Smallest, Largest, Random };

// Takes a file's bytes and the words for idealloc-convert, and gives what that would print.
using Converter =
    std::function<std::string(const std::string& bytes, const std::vector<std::string>& words)>;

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
  Converter converter = {};  // In place of running the program.
  ReadProgress progress = {};
};

}  // namespace idealloc
