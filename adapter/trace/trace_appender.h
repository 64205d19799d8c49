#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace idealloc {

// Adds encoded records, which may refer to no others, to the trace of a process that has ended. If
// the disk is full, or the trace is torn, it stays as it was.
void append_to_trace(const std::string& path, std::uint64_t trace_id,
                     const std::vector<std::string>& records);

}  // namespace idealloc
