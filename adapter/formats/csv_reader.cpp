#include <fmt/format.h>

#include <algorithm>

#include "adapter/formats/csv.h"
#include "adapter/formats/csv_splitter.h"
#include "adapter/formats/digit_rows.h"
#include "adapter/streams/fence.h"
#include "adapter/table/table_builder.h"
#include "core/text/number.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::uint64_t kMaxLinesAboveHeader = 10'000;
constexpr std::string_view kExampleHeader = "id,lower,upper,size";

// What one line would be, split at one delimiter.
struct Reading {
  char delimiter = ',';
  std::vector<Role> roles;  // The known ones.
  std::size_t numbers = 0;
  std::size_t others = 0;
};

Reading read_as(std::string_view line, char delimiter) {
  Reading reading{delimiter, {}, 0, 0};
  for (std::size_t start = 0; start < line.size();) {
    const std::size_t end = std::min(line.find(delimiter, start), line.size());
    std::string_view cell = trimmed(line.substr(start, end - start));
    start = end + 1;
    if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') {
      cell = cell.substr(1, cell.size() - 2);
    }
    if (cell.empty()) continue;
    if (role_of(cell) != Role::Other) reading.roles.push_back(role_of(cell));
    ++(parse_size(cell).fault == nullptr ? reading.numbers : reading.others);
  }
  return reading;
}

std::string_view peek_line(Input& input, std::uint64_t number) {
  for (std::size_t wanted = 4096;; wanted *= 2) {
    const std::string_view text = input.peek(wanted);
    const std::size_t end = std::min(text.find_first_of("\r\n"), text.size());
    if (end > kMaxRecordBytes) {
      throw Error(
          fmt::format("{}:{}: the line is longer than the limit of 1 MiB", input.name(), number));
    }
    if (end + 1 < text.size() || text.size() < wanted) return text.substr(0, end);
  }
}

struct HeaderLine {
  std::uint64_t line;
  char delimiter;
};

// Skips titles and comments, but nothing that looks like a buffer.
HeaderLine find_header(Input& input) {
  std::string complaint =
      fmt::format("{}: the file is empty. Even a problem without buffers has a header, such as {}",
                  input.name(), kExampleHeader);
  std::optional<std::size_t> most_roles;
  // By delimiter and number of cells: the first line that is passed over, but has a row's numbers.
  std::map<std::pair<char, std::ptrdiff_t>, std::uint64_t> possible_rows;
  for (std::uint64_t number = 1; number <= kMaxLinesAboveHeader && !input.peek(1).empty();
       ++number) {
    const std::string_view line = peek_line(input, number);
    const bool comment = trimmed(line).starts_with('#') || trimmed(line).starts_with("//");
    bool looks_like_buffer = false;
    for (const char delimiter : {',', ';', '\t', '|'}) {
      const Reading reading = read_as(line, delimiter);
      const std::string missing = missing_columns(reading.roles);
      // A first column may be called "#".
      const bool is_comment = comment && !trimmed(line).starts_with(std::string{'#', delimiter});
      const std::pair shape(delimiter, std::ranges::count(line, delimiter));
      if (missing.empty() && !is_comment) {
        if (!possible_rows.contains(shape)) return {number, delimiter};
        throw Error(fmt::format("{}:{}: a row above the header, which is on line {}", input.name(),
                                possible_rows[shape], number));
      }
      if (!comment && reading.numbers >= 3) possible_rows.try_emplace(shape, number);
      looks_like_buffer |= !comment && reading.numbers >= 3 && reading.numbers >= reading.others;
      if (trimmed(line).empty() || (most_roles && reading.roles.size() <= *most_roles)) continue;
      most_roles = reading.roles.size();
      complaint =
          reading.roles.empty() || is_comment
              ? fmt::format("{}:{}: expected a header such as {}, but found {}", input.name(),
                            number, kExampleHeader, in_quotes(line))
              : fmt::format(
                    "{}:{}: the header has no {} column. It needs at least lower, upper and size",
                    input.name(), number, missing);
    }
    if (looks_like_buffer) break;
    input.skip(line.size());
    input.skip(line_end_length(input.view()));
  }
  throw Error(complaint);
}

// The number of cells, without empty ones at the end.
std::size_t filled(const std::vector<std::string_view>& cells) {
  std::size_t count = cells.size();
  while (count > 0 && cells[count - 1].empty()) --count;
  return count;
}

// The cells under a Markdown table's header.
bool is_markdown_rule(std::string_view cell) {
  return cell.find_first_not_of(":-") == std::string_view::npos;
}

}  // namespace

Table read_csv(Input text, const ReadOptions& options) {
  const HeaderLine header = find_header(text);
  CsvSplitter splitter(text, header.delimiter, header.line);
  const std::vector<std::string_view>& cells = splitter.cells();
  splitter.next();
  TableBuilder builder(text.name(), options.passed_through);
  std::vector<Role> roles;
  const std::size_t columns = filled(cells);
  for (std::size_t at = 0; at < columns; ++at) builder.add_column(cells[at], header.line);
  for (const Column& column : builder.columns()) roles.push_back(column.role);
  if (const std::string missing = missing_columns(roles); !missing.empty()) {
    throw Error(fmt::format("{}:{}: the header has no {} column outside quotes", text.name(),
                            header.line, missing));
  }

  DigitRows digit_rows(text, header.delimiter, builder);
  for (;;) {
    splitter.count_lines_read(digit_rows.read(splitter.next_line()));
    if (!splitter.next()) break;
    const std::size_t count = filled(cells);
    if (count == 0 || (cells.size() == 1 && cells[0] == "\x1a")) continue;  // DOS's end of file.
    if (cells.size() == 1 && is_fence(cells[0])) {
      require_only_prose(text, splitter.next_line());
      break;
    }
    if (cells.size() < columns || count > columns) [[unlikely]] {
      throw Error(fmt::format("{}:{}: the row has {}, but the header has {}{}", text.name(),
                              splitter.line(),
                              counted(count > columns ? count : cells.size(), "field"), columns,
                              count > columns ? ". Quote text that holds the delimiter, and write "
                                                "numbers without thousands separators"
                                              : ""));
    }
    if (splitter.line() == header.line + 1 && std::ranges::all_of(cells, is_markdown_rule))
      continue;
    builder.add_row(cells, splitter.line());
  }
  Table table = builder.finish(options.semantics);
  if (splitter.legacy_line() != 0) {
    table.notes.push_back(fmt::format("{}:{}: note: text that is not UTF-8 is read as Windows-1252",
                                      text.name(), splitter.legacy_line()));
  }
  return table;
}

}  // namespace idealloc
