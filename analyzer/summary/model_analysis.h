#pragma once

#include "analyzer/analysis.h"

namespace idealloc {

// The analysis of a table, with a report on its model if it has one.
Analysis analyze(Table& table, const AnalysisOptions& options);

}  // namespace idealloc
