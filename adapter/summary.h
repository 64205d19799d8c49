// The lines and JSON members that every command's summary has in common.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "adapter/table.h"

namespace idealloc {

using Json = nlohmann::ordered_json;

std::string summary_line(std::string_view label, std::string_view value);

// The process, and what its calls came to; then the number of buffers.
std::string summarize_input(const Table& table);
// The "makespan" and "fragmentation" lines.
std::string summarize_makespan(Bytes makespan, Bytes max_load);

Json trace_json(const TraceInfo& trace);
// Users' bytes that are not UTF-8 are replaced.
std::string dump(const Json& json);

}  // namespace idealloc
