// Reads a trace, with the last calls that a killed program has left in its tail file.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "adapter/streams/source.h"
#include "adapter/table/read_options.h"
#include "tracer/format/trace.h"

namespace idealloc {

// The side file in which a process that ended abruptly left its last calls.
struct TraceTail {
  std::uint64_t trace_bytes = 0;  // It follows this much of the trace; anything beyond is torn.
  std::string notes;
  std::vector<trace::Event> events;  // In order.
};

// Returns nothing if the trace has no tail file of its own. Throws Error if that is damaged.
std::optional<TraceTail> read_trace_tail(const std::string& trace_path, std::uint64_t trace_id);

// Knows a trace as the tracer wrote it, even cut short, and a decompressed one.
bool is_trace(Input& input);

// A trace that is cut short gives its intact prefix and a warning; damage throws Error.
Table read_trace(Input input, const ReadOptions& options, const std::string& path);

// Reads only the file's start. Gives nothing unless that is a trace's.
std::optional<TracedProcess> process_of(const std::string& path);

// Whether the traced process still lives.
bool is_being_written(const std::string& path);

}  // namespace idealloc
