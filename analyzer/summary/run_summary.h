// What idealloc-analyze says of a whole run, as text and as JSON.
#pragma once

#include "analyzer/profiles/whole_run.h"
#include "analyzer/summary/summary.h"

namespace idealloc {

TextTable run_answer(const WholeRun& run);
// The parts, the groups of processes, and the call sites.
std::vector<TextTable> run_tables(const WholeRun& run);

std::string render(const WholeRun& run);
// Its keys are public.
Json to_json(const WholeRun& run);

}  // namespace idealloc
