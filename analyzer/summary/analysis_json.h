#pragma once

#include "adapter/summary/summary.h"
#include "analyzer/summary/analysis.h"

namespace idealloc {

// What --json prints. Its keys are public.
Json to_json(const Analysis& analysis);

}  // namespace idealloc
