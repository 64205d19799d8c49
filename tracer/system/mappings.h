// The kernel's list of what this process has mapped.
#pragma once

#include <cstdint>

#include "tracer/system/text.h"

namespace idealloc::tracer {

// An absolute path; empty if there is no file, or the list cannot be read.
Text file_mapped_at(std::uintptr_t address);

}  // namespace idealloc::tracer
