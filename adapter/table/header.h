// Gives a table's columns their roles, and tells the user what became of the others.
#pragma once

#include <span>

#include "adapter/table/table.h"

namespace idealloc {

// The required columns that are not among `roles`, for a message; empty if all are there.
std::string missing_columns(std::span<const Role> roles);

// The column that `name` adds to the table. It may take the role of one with a second-choice name,
// while there are no rows. Throws Error, naming `line`, if two then mean the same.
Column column_named(std::string_view name, std::uint64_t line,
                    std::span<const std::string> passed_through, Table& table);

// One note for all that are passed through, and a warning for each that looks like ours; but none
// for those that the user named.
void note_passed_columns(std::span<const std::string> passed_through, Table& table);

}  // namespace idealloc
