// A table's cells, as every writer sees them.
#pragma once

#include "adapter/table/gap_text.h"
#include "adapter/table/table.h"

namespace idealloc {

// Calls number(value) or text(value) once; or neither, for a buffer without an offset.
template <typename OnNumber, typename OnText>
void visit_cell(const Table& table, const Column& column, JobIndex row, OnNumber number,
                OnText text) {
  const Job& job = table.jobs()[row];
  TextColumn::Scratch scratch;
  switch (column.role) {
    case Role::Lower: return number(job.lower);
    case Role::Upper: return number(table.written_upper(job.upper));
    case Role::Size: return number(job.size);
    case Role::Alignment: return number(job.alignment);
    case Role::Requested: return number(table.requested[row]);
    case Role::Offset: return table.offsets[row] == kNoOffset ? void() : number(table.offsets[row]);
    case Role::Hint: return number(std::stoll(column.cells[row]));
    case Role::Gaps: return text(format_gaps(table, row));
    default: return text(column.cells.view(row, scratch));
  }
}

}  // namespace idealloc
