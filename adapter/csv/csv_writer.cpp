#include <fmt/format.h>

#include <algorithm>

#include "adapter/csv/csv.h"
#include "adapter/csv/csv_cell.h"
#include "adapter/table/cells.h"
#include "core/text.h"

namespace idealloc {
namespace {

using Line = fmt::memory_buffer;

// Text is quoted around any common delimiter, whichever a spreadsheet takes the file to have.
void append_text(Line& line, std::string_view text) {
  if (std::ranges::all_of(text, [](char c) { return c >= '0' && c <= '9'; }))
    return line.append(text);
  const bool quoted = text.find_first_of("\",;|\t\r\n") != std::string_view::npos ||
                      trimmed(text).size() != text.size() || text.starts_with('#');
  if (quoted) line.push_back('"');
  if (needs_formula_guard(text)) line.push_back('\'');
  for (const char c : text) {
    if (c == '"') line.push_back('"');
    line.push_back(c);
  }
  if (quoted) line.push_back('"');
}

}  // namespace

void write_csv(const Table& table, char delimiter, Output& output) {
  Line line;
  const auto write_line = [&](const auto& append_cell) {
    line.clear();
    for (const Column& column : table.columns) {
      append_cell(column);
      line.push_back(delimiter);
    }
    line[line.size() - 1] = '\n';
    output.write({line.data(), line.size()});
  };
  write_line([&](const Column& column) { append_text(line, column.name); });
  const auto number = [&](std::int64_t value) {
    const fmt::format_int digits(value);
    line.append(digits.data(), digits.data() + digits.size());
  };
  const auto text = [&](std::string_view value) { append_text(line, value); };
  for (JobIndex row = 0; row < table.size(); ++row) {
    write_line([&](const Column& column) { visit_cell(table, column, row, number, text); });
  }
}

}  // namespace idealloc
