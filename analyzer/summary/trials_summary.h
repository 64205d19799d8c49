// What idealloc-tune says, as text and as JSON.
#pragma once

#include "analyzer/summary/summary.h"
#include "analyzer/trials.h"

namespace idealloc {

// A row for the traced run, for each trial, and for max load.
TextTable trials_table(const Trials& trials);
// The runs of the program itself, if there were any.
TextTable real_runs_table(const Trials& trials);
// The best setting, the line to paste, its cost, and the check of the method.
TextTable trials_answer(const Trials& trials);
// What limits the trust in the figures, a line each.
std::vector<std::string> trials_notes(const Trials& trials);

std::string render(const Trials& trials);
// Its keys are public.
Json to_json(const Trials& trials);

}  // namespace idealloc
