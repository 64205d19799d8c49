#pragma once

#include "adapter/table/checked_table.h"
#include "adapter/table/table.h"

namespace idealloc {

// Writes a plan for C and C++: each arena's size and alignment, and a table of offsets. Names are
// made from the output's; ids appear only inside string literals. Throws Error if offsets are
// missing.
void write_c_header(CheckedOutput& output);

}  // namespace idealloc
