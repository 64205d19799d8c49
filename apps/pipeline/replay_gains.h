// Which of a trace's blocks are better off in the arena, and what the program gains by them.
#pragma once

#include "adapter/table/table.h"

namespace idealloc {

// Whether an arena for the blocks of at least `least` bytes would keep losing its pages to the
// smaller ones.
bool shares_pages_with_smaller(const JobList& trace, Bytes least);

// Lists in TraceInfo::left_out the huge blocks from calloc, and the large ones that grow by realloc
// and would cost too much to copy. If the trace shares pages with smaller blocks, it lists all
// whose pages glibc would reuse.
void leave_out_losing_blocks(Table& trace);

// For a trace with its plan, whose arena has this size.
std::string describe_expected_gain(const Table& plan, Bytes arena);

}  // namespace idealloc
