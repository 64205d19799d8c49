#pragma once

#include "adapter/table/read_options.h"
#include "models/arena/model.h"

namespace idealloc {

// The model's tensors as a table, with its plan if it has one. Throws Error, naming the place and
// the cause.
Table read_model(ModelFile file, const ModelChoices& choices);

}  // namespace idealloc
