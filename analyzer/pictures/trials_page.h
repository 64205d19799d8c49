#pragma once

#include "adapter/streams/output.h"
#include "analyzer/trials.h"

namespace idealloc {

// The answer, each trial's memory over time, and the tables. It commits the output.
void write_trials_page(const Trials& trials, Output& output);

}  // namespace idealloc
