// Problems and plans as CSV.
#pragma once

#include "adapter/checked/checked_table.h"
#include "adapter/streams/source.h"
#include "adapter/table/read_options.h"

namespace idealloc {

// `text` is UTF-8, or else Windows-1252.
Table read_csv(Input text, const ReadOptions& options);

void write_csv(CheckedOutput& output, char delimiter);

}  // namespace idealloc
