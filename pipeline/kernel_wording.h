// What both the planner's and the analyzer's summary say of a model's kernels.
#pragma once

#include "adapter/summary/summary.h"
#include "models/arena/faults.h"

namespace idealloc {

// "all known kernels", or "ONLY reference, esp-nn"
std::string describe_safety(const ModelInfo& info, const std::vector<KernelSetFigures>& sets);
// Which kernels the figures are for.
std::string describe_kernels(const ModelInfo& info);
// "about 84,300 B, ..."
std::string describe_whole_arena(const ModelInfo& info);
// For a named set, how to build it for a higher head than the one that is printed. May be empty.
std::string describe_other_builds(const ModelInfo& info);

// The members of "model" that are about kernels. Their keys are public.
Json kernels_json(const ModelInfo& info);

}  // namespace idealloc
