// Writes a table in the format that the output's extension names, before any ".zst" or ".gz":
// ".tflite", ".replay", ".json", ".h" or ".hpp", ".tsv", and otherwise CSV, unless the name
// promises another format.
#pragma once

#include "adapter/streams/output.h"
#include "adapter/table/checked_table.h"

namespace idealloc {

bool is_replay(const Output& output);

// Throws Error if the table cannot be written in the output's format.
void check_format(const Table& table, const Output& output, bool will_have_memories = false);

// Commits the output. If the plan has faults, it throws Error for a format that something runs on,
// and otherwise returns them as a warning, a line each.
[[nodiscard]] std::vector<std::string> write_table(const CheckedTable& checked, Output& output);

}  // namespace idealloc
