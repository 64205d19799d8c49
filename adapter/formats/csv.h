// CSV and its relatives: reading, writing, and what the two must agree on.
#pragma once

#include <string_view>

#include "adapter/streams/source.h"
#include "adapter/table/checked_table.h"
#include "adapter/table/read_options.h"

namespace idealloc {

// `text` is UTF-8, or else Windows-1252.
Table read_csv(Input text, const ReadOptions& options);

void write_csv(CheckedOutput& output, char delimiter);

// Keeps a spreadsheet from running a cell as a formula: such text is written after an apostrophe,
// which reading takes off again.
// Also true of such text after apostrophes, so that every text has one written form.
inline bool needs_formula_guard(std::string_view text) {
  const std::size_t first = text.find_first_not_of("' ");
  if (first == std::string_view::npos) return false;
  const bool negative_number = text.size() > 1 && text[0] == '-' &&
                               text.find_first_not_of("0123456789.", 1) == std::string_view::npos;
  return !negative_number &&
         std::string_view("=+-@\t\r\n").find(text[first]) != std::string_view::npos;
}

inline std::string_view without_formula_guard(std::string_view cell) {
  return cell.starts_with('\'') && needs_formula_guard(cell.substr(1)) ? cell.substr(1) : cell;
}

}  // namespace idealloc
