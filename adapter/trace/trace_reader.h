// Reads a trace as jobs, and says what the user should know about it.
#pragma once

#include "adapter/streams/source.h"
#include "adapter/table/read_options.h"

namespace idealloc {

// Knows a trace as the tracer wrote it, even cut short, and a decompressed one.
bool is_trace(Input& input);

// A trace that is cut short gives its intact prefix and a warning; damage throws Error.
Table read_trace(Input input, const ReadOptions& options, const std::string& path);

// Reads only the file's start. Gives nothing unless that is a trace's.
std::optional<TracedProcess> process_of(const std::string& path);

// Whether the traced process still lives.
bool is_being_written(const std::string& path);

}  // namespace idealloc
