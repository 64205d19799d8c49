// From a trace to the script of its trials. It reads the trace twice: the first time for what can
// only be known afterwards, such as each thread's last call, and for the resident memory.
#pragma once

#include <functional>
#include <string>

#include "analyzer/trials.h"
#include "apps/trials/script.h"

namespace idealloc {

// Fills in the script, and returns what the traced run itself did. Throws Error.
TracedRun write_script(const std::string& path, Script& script,
                       const std::function<void(std::string_view)>& status);

}  // namespace idealloc
