#include <algorithm>
#include <charconv>

#include "adapter/formats/csv.h"
#include "adapter/table/cells.h"
#include "adapter/table/table.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::size_t kRowsInPart = 16 * PackedColumn::kBlockRows;

constexpr std::size_t kLongestNumber = 20;

// Returns the end of the number. `to` has space for kLongestNumber bytes.
char* write_number(char* to, std::int64_t number) {
  return std::to_chars(to, to + kLongestNumber, number).ptr;
}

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
    std::array<char, kLongestNumber> digits{};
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

// Writes the rows from `first` up to `end`, which lie in one block, and returns where they end.
char* write_block(const Table& table, std::size_t first, std::size_t end,
                  std::span<const Role> roles, char delimiter, char* to) {
  const auto view = [&](const PackedColumn& column) {
    return column.empty() ? PackedColumn::View{} : column.view_around(first);
  };
  const PackedColumn::View requests = view(table.requested);
  const PackedColumn::View offsets = view(table.offsets);
  const Time upper_shift = table.written_upper(0);
  const auto write_row = [&](JobIndex row, const Job& job) __attribute__((always_inline)) {
    for (const Role role : roles) {
      if (role == Role::Id) {
        to = write_number(to, row);
      } else if (role == Role::Lower) {
        to = write_number(to, job.lower);
      } else if (role == Role::Upper) {
        to = write_number(to, job.upper + upper_shift);
      } else if (role == Role::Size) {
        to = write_number(to, job.size);
      } else if (role == Role::Alignment) {
        to = write_number(to, job.alignment);
      } else if (role == Role::Requested) {
        to = write_number(to, requests[row]);
      } else if (const Bytes offset = offsets[row]; offset != kNoOffset) {
        to = write_number(to, offset);
      }
      *to++ = delimiter;
    }
    to[-1] = '\n';
  };
  table.jobs().for_each(first, end, write_row);
  return to;
}

// As any_rows(), for a table whose columns are all Column::is_packed(), such as a trace's.
std::string_view packed_rows(const Table& table, std::size_t first, std::size_t end, char delimiter,
                             std::string& lines) {
  std::vector<Role> roles;
  for (const Column& column : table.columns) roles.push_back(column.role);
  std::size_t length = 0;
  for (std::size_t stop = 0; first < end; first = stop) {
    stop = std::min(end, first + PackedColumn::kBlockRows);
    const std::size_t most_bytes = (stop - first) * roles.size() * (kLongestNumber + 1);
    lines.resize(std::max(lines.size(), length + most_bytes));
    length = write_block(table, first, stop, roles, delimiter, &lines[length]) - lines.data();
  }
  return {lines.data(), length};
}

}  // namespace

void write_csv(CheckedOutput& output, char delimiter) {
  const Table& table = output.table();
  std::string header;
  for (const Column& column : table.columns) {
    append_text(header, column.name);
    header.push_back(delimiter);
  }
  header.back() = '\n';
  output.write(header);
  const auto rows = std::ranges::all_of(table.columns, &Column::is_packed) ? packed_rows : any_rows;
  output.write_parts(table.size() / kRowsInPart + 1, [&](std::size_t part, std::string& lines) {
    const std::size_t first = part * kRowsInPart;
    return rows(table, first, std::min(first + kRowsInPart, table.size()), delimiter, lines);
  });
}

}  // namespace idealloc
