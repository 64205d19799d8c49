#include "adapter/formats/csv_splitter.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "adapter/formats/csv.h"
#include "adapter/streams/encoding.h"
#include "adapter/table/table_builder.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// Bytes that mean nothing but themselves, wherever they stand in a cell.
constexpr auto kOrdinary = [] {
  std::array<bool, 256> table{};
  for (char c = '!'; c <= '~'; ++c)
    table[c] = std::string_view("\"',;|").find(c) == std::string_view::npos;
  return table;
}();

std::uint64_t count_lines(std::string_view text) {
  std::uint64_t lines = 0;
  while (!text.empty()) {
    const std::size_t length = line_end_length(text);
    lines += length > 0 ? 1 : 0;
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return lines;
}

}  // namespace

std::size_t line_end_length(std::string_view text) {
  if (text.starts_with('\n')) return 1;
  if (text.starts_with("\r\n")) return 2;
  return text.starts_with('\r') ? 1 : 0;
}

CsvSplitter::CsvSplitter(Input& input, char delimiter, std::uint64_t first_line)
    : input_(input), delimiter_(delimiter), next_line_(first_line) {}

void CsvSplitter::refuse(std::string_view cause) const {
  throw Error(fmt::format("{}:{}: {}", input_.name(), line_, cause));
}

inline std::size_t CsvSplitter::split_plain(std::string_view text) {
  cells_.clear();
  const char* start = text.data();
  // One byte is kept back, to tell CR from CRLF.
  const char* limit = start + std::min(text.size() - 1, kMaxRecordBytes);
  for (const char* at = start; at != limit; ++at) {
    if (kOrdinary[static_cast<unsigned char>(*at)]) continue;
    cells_.emplace_back(start, at - start);
    start = at + 1;
    if (*at == delimiter_) continue;
    const std::size_t line_end = line_end_length({at, 2});
    return line_end == 0 ? 0 : at + line_end - text.data();
  }
  return 0;
}

// `at` is at the opening quote, and ends after the closing one.
bool CsvSplitter::take_quoted(std::string_view text, std::size_t& at, std::string& cell) const {
  for (;;) {
    const std::size_t quote = text.find('"', at + 1);
    if (quote == std::string_view::npos) return false;
    cell += text.substr(at + 1, quote - at - 1);
    at = quote + 1;
    if (at == text.size() || text[at] != '"') return true;
    cell += '"';
  }
}

std::string CsvSplitter::decoded(std::string cell) {
  if (cell.find('\0') != std::string::npos)
    refuse("a NUL byte: this is not text, or it is damaged");
  if (is_utf8(cell)) return cell;
  if (legacy_line_ == 0) legacy_line_ = line_;
  return from_windows_1252(cell);
}

std::size_t CsvSplitter::split_any(std::string_view text, bool at_end) {
  cells_.clear();
  owned_.clear();
  const std::string ends{delimiter_, '\r', '\n'};
  const std::string_view padding = delimiter_ == '\t' ? " " : " \t";
  for (std::size_t at = 0;; ++at) {
    at = std::min(text.find_first_not_of(padding, at), text.size());
    const bool quoted = at < text.size() && text[at] == '"';
    std::string cell;
    if (quoted && !take_quoted(text, at, cell)) {
      if (at_end) refuse("a quote is never closed");
      return 0;
    }
    const std::size_t end = std::min(text.find_first_of(ends, at), text.size());
    if (!at_end && end + 1 >= text.size()) return 0;
    const std::string_view rest = text.substr(at, end - at);
    if (quoted && !trimmed(rest).empty()) {
      refuse(
          fmt::format("{} follows a closing quote. Double a quote within quotes", in_quotes(rest)));
    }
    const std::string_view whole = owned_.emplace_back(decoded(quoted ? cell : std::string(rest)));
    cells_.push_back(without_formula_guard(quoted ? whole : trimmed(whole)));
    if (cells_.size() > 20 * TableBuilder::kMaxColumns)
      refuse("far more than the limit of columns");
    at = end;
    if (at == text.size() || text[at] != delimiter_) return at + line_end_length(text.substr(at));
  }
}

bool CsvSplitter::next() {
  if (input_.view().empty() && !input_.fill()) return false;
  line_ = next_line_;
  std::size_t length = split_plain(input_.view());
  if (length > 0) [[likely]] {
    ++next_line_;
  } else {
    bool at_end = false;
    while ((length = split_any(input_.view(), at_end)) == 0 &&
           input_.view().size() <= kMaxRecordBytes) {
      const std::size_t wanted = 2 * input_.view().size();
      at_end = input_.peek(wanted).size() < wanted;
    }
    if (length == 0 || length > kMaxRecordBytes) {
      refuse("the line is longer than the limit of 1 MiB, or a quote is never closed");
    }
    next_line_ += count_lines(input_.view().substr(0, length));
  }
  input_.skip(length);
  return true;
}

}  // namespace idealloc
