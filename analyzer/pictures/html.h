#pragma once

#include "analyzer/summary/analysis.h"

namespace idealloc {

// Writes the self-contained report, and commits. The page's own source is in analyzer/report/.
void write_html(const Analysis& analysis, Output& output);

}  // namespace idealloc
