#pragma once

#include "adapter/table/checked_table.h"
#include "adapter/table/table.h"

namespace idealloc {

// Only a trace can be replayed. Throws Error for any other table.
void require_trace(const Table& table);

// The table is a trace with its plan. Throws Error if the format cannot hold it.
void write_replay(CheckedOutput& output);

}  // namespace idealloc
