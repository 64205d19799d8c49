#pragma once

#include <string>

#include "replay/format/format.h"

namespace idealloc {

// Reads the whole file, a piece at a time. Throws Error unless it is an intact plan.
replay::Header check_plan(const std::string& path);

}  // namespace idealloc
