// What the summaries say of a model: its kernels, its split and its plan.
#pragma once

#include "analyzer/summary/summary.h"
#include "models/arena/faults.h"
#include "models/arena/model_table.h"
#include "models/search/model_planner.h"

namespace idealloc {

// What both the planner's and the analyzer's summary say of a model's kernels.

// "all known kernels", or "ONLY reference, esp-nn"
std::string describe_safety(const ModelInfo& info, const std::vector<KernelSetFigures>& sets);
// Which kernels the figures are for.
std::string describe_kernels(const ModelInfo& info);
// The releases of TFLite Micro that all this was checked on.
std::string describe_versions(const ModelInfo& info);
// The members of "model" that are about kernels. Their keys are public.
Json kernels_json(const ModelInfo& info);

// What the summaries and the report say of splitting.

// The planner's lines. `info` is the planned model's.
std::string describe_split(const ModelInfo& info, const ModelResult& result);
// The members of the planner's "model". Their keys are public.
Json split_json(const ModelInfo& info, const ModelResult& result);

// "about 7.5% more instructions"
std::string describe_extra_work(double share);
// The whole arena against the extra work. It has no rows if no split is known to help.
TextTable split_curve_table(const ModelInfo& info);

// What idealloc-plan says of a model.

// `table` is the planned model's.
std::string describe_model(const Table& table, const ModelResult& result);
// Its keys are public.
Json model_json(const Table& table, const ModelResult& result);

}  // namespace idealloc
