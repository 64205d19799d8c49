#include <algorithm>

#include "adapter/csv/csv.h"
#include "adapter/csv/csv_cell.h"
#include "adapter/table/cells.h"
#include "core/text/digits.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::size_t kRowsInPart = 16 * PackedColumn::kBlockRows;

// Text is quoted around any common delimiter, whichever a spreadsheet takes the file to have.
void append_text(std::string& line, std::string_view text) {
  if (std::ranges::all_of(text, [](char c) { return c >= '0' && c <= '9'; }))
    return void(line.append(text));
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

std::string_view any_rows(const Table& table, std::size_t first, std::size_t end, char delimiter,
                          std::string& lines) {
  lines.clear();
  const auto number = [&](std::int64_t value) {
    std::array<char, kRoomForNumber> digits{};
    lines.append(digits.data(), write_number(digits.data(), value) - digits.data());
  };
  const auto text = [&](std::string_view value) { append_text(lines, value); };
  for (auto row = static_cast<JobIndex>(first); row < end; ++row) {
    for (const Column& column : table.columns) {
      visit_cell(table, column, row, number, text);
      lines.push_back(delimiter);
    }
    lines.back() = '\n';
  }
  return lines;
}

// The same for a table whose columns are all Column::is_packed(), such as a trace's.
std::string_view packed_rows(const Table& table, std::size_t first, std::size_t end, char delimiter,
                             std::string& lines) {
  lines.resize(std::max(lines.size(), (end - first) * table.columns.size() * (kRoomForNumber + 1)));
  std::vector<Role> roles;
  for (const Column& column : table.columns) roles.push_back(column.role);
  char* at = lines.data();
  table.jobs().for_each(first, end, [&, roles = std::span(roles)](JobIndex row, const Job& job) {
    RowNumbers numbers;
    numbers[Role::Id] = row;
    numbers[Role::Lower] = job.lower;
    numbers[Role::Upper] = table.written_upper(job.upper);
    numbers[Role::Size] = job.size;
    numbers[Role::Alignment] = job.alignment;
    if (!table.requested.empty()) numbers[Role::Requested] = table.requested[row];
    if (!table.offsets.empty()) numbers[Role::Offset] = table.offsets[row];
    char* to = at;
    for (const Role role : roles) {
      if (numbers[role] != kNoOffset || role != Role::Offset) to = write_number(to, numbers[role]);
      *to++ = delimiter;
    }
    to[-1] = '\n';
    at = to;
  });
  return {lines.data(), at};
}

}  // namespace

void write_csv(Sheet& sheet, char delimiter) {
  const Table& table = sheet.table();
  std::string header;
  for (const Column& column : table.columns) {
    append_text(header, column.name);
    header.push_back(delimiter);
  }
  header.back() = '\n';
  sheet.write(header);
  const auto rows = std::ranges::all_of(table.columns, &Column::is_packed) ? packed_rows : any_rows;
  sheet.write_parts(table.size() / kRowsInPart + 1, [&](std::size_t part, std::string& lines) {
    const std::size_t first = part * kRowsInPart;
    return rows(table, first, std::min(first + kRowsInPart, table.size()), delimiter, lines);
  });
}

}  // namespace idealloc
