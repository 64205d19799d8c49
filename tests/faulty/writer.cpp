// A new format's writer, with no more headers in reach than the others have.
#include "adapter/checked/checked_table.h"
#ifdef WITHOUT_GATE
#include "adapter/output/output.h"
#endif

void write_nothing(idealloc::CheckedOutput& output) { output.write(""); }
