#pragma once

#include "adapter/streams/output.h"
#include "adapter/table/table.h"

namespace idealloc {

// The table is a trace with its plan. Throws Error if the format cannot hold it.
void write_replay(const Table& table, Output& output);

}  // namespace idealloc
