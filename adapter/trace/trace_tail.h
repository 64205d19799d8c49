// The side file in which a process that ended abruptly left its last calls.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "tracer/format/format.h"

namespace idealloc {

struct TraceTail {
  std::uint64_t trace_bytes = 0;  // It follows this much of the trace; anything beyond is torn.
  std::string notes;
  std::vector<trace::Event> events;  // In order.
};

// Returns nothing if the trace has no tail file of its own. Throws Error if that is damaged.
std::optional<TraceTail> read_trace_tail(const std::string& trace_path, std::uint64_t trace_id);

}  // namespace idealloc
