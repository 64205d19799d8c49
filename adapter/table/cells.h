// A table's cells, as every writer sees them.
#pragma once

#include "adapter/table/constraint_columns.h"

namespace idealloc {

// Calls number(value) or text(value) once; or neither, for a number that is blank.
template <typename OnNumber, typename OnText>
void visit_cell(const Table& table, const Column& column, JobIndex row, OnNumber number,
                OnText text) {
  const JobList& jobs = table.jobs();
  TextColumn::Scratch scratch;
  switch (column.role) {
    case Role::Lower: return number(jobs[row].lower);
    case Role::Upper: return number(table.written_upper(jobs[row].upper));
    case Role::Size: return number(jobs[row].size);
    case Role::Alignment: return number(jobs[row].alignment);
    case Role::Requested: return number(table.requested[row]);
    case Role::Offset: return table.offsets[row] == kNoOffset ? void() : number(table.offsets[row]);
    case Role::StartAddress: return number(table.problem.start_address);
    case Role::Hint:
    case Role::AliasOffset:
    case Role::OverlapDistance:
      return column.cells.view(row, scratch).empty() ? void()
                                                     : number(std::stoll(column.cells[row]));
    case Role::Gaps: return text(format_gaps(table, row));
    default: return text(column.cells.view(row, scratch));
  }
}

}  // namespace idealloc
