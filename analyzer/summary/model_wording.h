// What the analyzer says of a model, beyond its buffers.
#pragma once

#include "adapter/summary.h"
#include "analyzer/summary/wording.h"

namespace idealloc {

// ", but ONLY on ...", if it is a model's plan that some kernels cannot run.
std::string describe_reservation(const Table& table);

// The head and the kernels, then each overlap with the level that allows it.
std::vector<TextTable> model_tables(const Table& table);
Json model_json(const Table& table);

}  // namespace idealloc
