#pragma once

#include "adapter/streams/output.h"
#include "adapter/table/table.h"

namespace idealloc {

// Writes and commits the table in the format that the output's extension names, before any ".zst"
// or ".gz":
// ".json", ".h" or ".hpp", ".tsv", and otherwise CSV.
void write_table(Table& table, Output& output);

}  // namespace idealloc
