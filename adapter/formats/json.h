// Problems and plans as JSON, streamed.
#pragma once

#include "adapter/streams/source.h"
#include "adapter/table/checked_table.h"
#include "adapter/table/read_options.h"

namespace idealloc {

// Reads our own form, a bare list of buffers, or a problem of the IOPDDL contest.
Table read_json(Input text, const ReadOptions& options);

void write_json(CheckedOutput& output);

// `text` as a JSON string. Bytes that are not UTF-8 are replaced.
std::string json_string(std::string_view text);

// In version 1, which is still written where it will do, links meant nothing and no size was 0.
inline constexpr int kJsonVersion = 2;

}  // namespace idealloc
