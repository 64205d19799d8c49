// What the report shows of a whole run and of a baseline, above all else. These give markup.
#pragma once

#include "analyzer/profiles/comparison.h"

namespace idealloc {

std::string section_on(const WholeRun& run);
std::string section_on(const Comparison& comparison);

}  // namespace idealloc
