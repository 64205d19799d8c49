#include <algorithm>
#include <charconv>

#include "adapter/csv/csv.h"
#include "adapter/csv/csv_cell.h"
#include "adapter/table/cells.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// Rows are gathered here, where a number is written in place.
class Lines {
 public:
  std::string_view view() const { return {chars_.data(), size_}; }
  void clear() { size_ = 0; }

  void push_back(char c) {
    *room_for(1) = c;
    ++size_;
  }
  void append(std::string_view text) { size_ += text.copy(room_for(text.size()), text.size()); }
  void append_number(std::int64_t number) {
    constexpr std::size_t kLongest = 20;
    char* start = room_for(kLongest);
    size_ += std::to_chars(start, start + kLongest, number).ptr - start;
  }
  void replace_last(char c) { chars_[size_ - 1] = c; }

 private:
  char* room_for(std::size_t count) {
    if (size_ + count > chars_.size()) [[unlikely]]
      chars_.resize(2 * (size_ + count));
    return chars_.data() + size_;
  }

  std::vector<char> chars_;
  std::size_t size_ = 0;
};

// Text is quoted around any common delimiter, whichever a spreadsheet takes the file to have.
void append_text(Lines& line, std::string_view text) {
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

void write_csv(Sheet& sheet, char delimiter) {
  const Table& table = sheet.table();
  constexpr std::size_t kGathered = 256 << 10;
  Lines lines;
  const auto add_line = [&](const auto& append_cell) {
    for (const Column& column : table.columns) {
      append_cell(column);
      lines.push_back(delimiter);
    }
    lines.replace_last('\n');
  };
  add_line([&](const Column& column) { append_text(lines, column.name); });
  const auto number = [&](std::int64_t value) { lines.append_number(value); };
  const auto text = [&](std::string_view value) { append_text(lines, value); };
  for (JobIndex row = 0; row < table.size(); ++row) {
    add_line([&](const Column& column) {
      if (column.role == Role::Id && column.cells.is_row_numbers()) return number(row);
      visit_cell(table, column, row, number, text);
    });
    if (lines.view().size() < kGathered) continue;
    sheet.write(lines.view());
    lines.clear();
  }
  sheet.write(lines.view());
}

}  // namespace idealloc
