#pragma once

// Writes a table in the format that the output's extension names, before any ".zst" or ".gz":
// ".tflite" or a model's C source, ".replay", ".json", ".h" or ".hpp", ".tsv", and otherwise CSV,
// unless the name promises another format.

#include "adapter/streams/output.h"
#include "adapter/table/checked_table.h"

namespace idealloc {

bool is_replay(const Output& output);
// Whether the output will hold the table's model, as a .tflite file or as an array in a source.
bool holds_model(const Table& table, const Output& output);
// The source whose array the model goes into: the one that it came from, or else the one that the
// output replaces, or else a new one. Empty if the output is no source.
std::string source_for(const Table& table, const Output& output);

// Throws Error if the table cannot be written in the output's format.
void check_format(const Table& table, const Output& output, bool will_have_memories = false);

// Commits the output. If the plan has faults, it throws Error for a format that something runs on,
// and otherwise returns them as a warning, a line each. Any other remarks come with those.
[[nodiscard]] std::vector<std::string> write_table(const CheckedTable& checked, Output& output);

}  // namespace idealloc
