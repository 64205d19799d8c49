// What idealloc-plan says of a model.
#pragma once

#include "adapter/summary/summary.h"
#include "models/search/model_planner.h"

namespace idealloc {

// `table` is the planned model's.
std::string describe_model(const Table& table, const ModelResult& result);
// Its keys are public.
Json model_json(const Table& table, const ModelResult& result);

}  // namespace idealloc
