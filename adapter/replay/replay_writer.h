#pragma once

#include "adapter/checked/checked_table.h"
#include "adapter/table/table.h"

namespace idealloc {

// The table is a trace with its plan. Throws Error if the format cannot hold it.
void write_replay(CheckedOutput& output);

}  // namespace idealloc
