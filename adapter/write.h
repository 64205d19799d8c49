#pragma once

#include "adapter/streams/output.h"
#include "adapter/table/table.h"

namespace idealloc {

bool is_replay(const Output& output);

// Throws Error if the table cannot be written in the output's format.
void check_format(const Table& table, const Output& output);

// Writes and commits the table in the format that the output's extension names, before any ".zst"
// or ".gz": ".tflite", ".replay", ".json", ".h" or ".hpp", ".tsv", and otherwise CSV.
void write_table(Table& table, Output& output);

}  // namespace idealloc
