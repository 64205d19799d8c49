#pragma once

#include "analyzer/heap/call_sites.h"

namespace idealloc {

// Gives a trace's table a column for each buffer's thread, times, real address and call site, as
// far as the trace has them, and notes what it lacks. The trace has its details, and must then stay
// where it is.
void add_trace_columns(Table& trace, const SiteOptions& options);

}  // namespace idealloc
