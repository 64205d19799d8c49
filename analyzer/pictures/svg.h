#pragma once

#include "analyzer/analysis.h"

namespace idealloc {

// Draws each pool's plan and load, one below the other, in at most a few megabytes. Commits.
void write_svg(const Analysis& analysis, Output& output);

}  // namespace idealloc
