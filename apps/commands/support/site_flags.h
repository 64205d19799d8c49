// The flags that say how call sites are found. Only commands that name them include this, and so
// load the libraries for debug information.
#pragma once

#include <cstdlib>

#include "analyzer/heap/call_sites.h"
#include "apps/commands/support/command.h"

namespace idealloc {

inline FlagGroup site_flags() {
  return {"For a trace with call stacks",
          {{"skip-frame", "PATTERN",
            "blame the caller of any function whose name, file or library matches this regular "
            "expression",
            true},
           {"symbols", "DIR",
            "look below this folder for binaries that have moved, and their debug files", true}}};
}

inline SiteOptions site_options_from(const Arguments& arguments) {
  unsetenv("DEBUGINFOD_URLS");  // Or libdw would send the trace's build ids over the network.
  return {FrameFilter(arguments.all("skip-frame")), SymbolFiles(arguments.all("symbols"))};
}

}  // namespace idealloc
