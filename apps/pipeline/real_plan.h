// The addresses that a trace's allocator gave are a plan too, once the pages that never held a
// block are left out. No plan of ours should be higher.
#pragma once

#include "adapter/table/table.h"

namespace idealloc {

// Empty unless the table is a trace, and that plan is valid for its jobs and below `makespan`. It
// is not valid if the allocator packs blocks more tightly than the jobs' sizes allow.
PackedColumn real_plan_below(const Table& table, Bytes makespan);

}  // namespace idealloc
