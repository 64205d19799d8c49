// Which allocators and settings to try.
#pragma once

#include "analyzer/trials.h"

namespace idealloc {

// From "NAME=VAR=VALUE VAR=VALUE". Throws Error.
Trial parse_trial(const std::string& text);

// Lists today's setting, the installed allocators with those of their settings that can matter for
// the traced run, and the user's own. It notes which allocators are missing. Throws Error if two
// have one name.
void choose_trials(Trials& trials, std::vector<Trial> users);

}  // namespace idealloc
