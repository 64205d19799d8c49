// Runs the program itself on a trial's environment, and watches its memory.
#pragma once

#include "analyzer/trials.h"
#include "apps/commands/support/child.h"

namespace idealloc {

// The figures are of whichever of its processes has the highest peak. Its output is discarded. If
// the user interrupts it, this process ends likewise.
RealRun run_program(const Child& child, char* const* words, const Environment& environment);

}  // namespace idealloc
