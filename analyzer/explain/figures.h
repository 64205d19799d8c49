#pragma once

#include "adapter/table/table.h"
#include "gate/rules/rules.h"

namespace idealloc {

// The validator's findings, with the figures as users know them: the peak counts shared bytes once,
// and conflicts and collisions are pairs of jobs.
Findings measure(const Layout& layout);
// The same, but an error names the file.
Findings measure_table(const Table& table, std::optional<Bytes> capacity = {});

}  // namespace idealloc
