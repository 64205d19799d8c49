// Reads any input, recognised by its content.
#pragma once

#include <optional>
#include <string>

#include "adapter/source.h"
#include "adapter/table.h"

namespace idealloc {

// Which of an IOPDDL node's candidate sizes to take.
enum class Candidate { Smallest, Largest, Random };

struct ReadOptions {
  std::optional<Semantics> semantics = {};  // Of CSV and JSON; overrides what the file says.
  bool usable_sizes = false;                // Of a trace: the allocator's, not the requested.
  bool trace_details = false;
  Candidate candidate = Candidate::Smallest;
  std::uint64_t seed = 0;
};

// "-" is standard input. Throws Error, naming the place and the cause.
Table read_table(const std::string& path, const ReadOptions& options = {});

// `path` is where to look for a trace's tail file and siblings; empty for nowhere.
Table read_table(Input input, const ReadOptions& options = {}, const std::string& path = "");

}  // namespace idealloc
