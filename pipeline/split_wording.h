// What the summaries and the report say of splitting.
#pragma once

#include "adapter/summary/summary.h"
#include "adapter/summary/text_table.h"
#include "models/arena/model_table.h"
#include "models/search/model_planner.h"

namespace idealloc {

// The planner's lines. `info` is the planned model's.
std::string describe_split(const ModelInfo& info, const ModelResult& result);
// The members of the planner's "model". Their keys are public.
Json split_json(const ModelInfo& info, const ModelResult& result);

// "about 7.5% more instructions"
std::string describe_extra_work(double share);
// The whole arena against the extra work. It has no rows if no split is known to help.
TextTable split_curve_table(const ModelInfo& info);

}  // namespace idealloc
