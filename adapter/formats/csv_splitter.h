// Splits delimited text into records and cells.
#pragma once

#include <deque>
#include <string>
#include <string_view>
#include <vector>

#include "adapter/streams/source.h"

namespace idealloc {

inline constexpr std::size_t kMaxRecordBytes = 1 << 20;

// Lines end in LF, CRLF or CR. Cells come as UTF-8, without quotes, padding or formula guard.
class CsvSplitter {
 public:
  CsvSplitter(Input& input, char delimiter, std::uint64_t first_line = 1);

  // Returns false at the end. The cells are valid until the next call.
  bool next();
  const std::vector<std::string_view>& cells() const { return cells_; }
  // Where the record starts.
  std::uint64_t line() const { return line_; }
  std::uint64_t next_line() const { return next_line_; }
  // For lines that were taken from the input by other means.
  void count_lines_read(std::uint64_t lines) { next_line_ += lines; }
  // The first line that was not UTF-8, or 0.
  std::uint64_t legacy_line() const { return legacy_line_; }

 private:
  // These return the record's length with its line end, or 0 if they cannot tell.
  std::size_t split_plain(std::string_view text);
  std::size_t split_any(std::string_view text, bool at_end);

  bool take_quoted(std::string_view text, std::size_t& at, std::string& cell) const;
  std::string decoded(std::string cell);
  [[noreturn]] void refuse(std::string_view cause) const;

  Input& input_;
  char delimiter_;
  std::uint64_t line_ = 0;
  std::uint64_t next_line_;
  std::uint64_t legacy_line_ = 0;
  std::vector<std::string_view> cells_;
  std::deque<std::string> owned_;
};

// The length of the line end that starts `text`: 0 for none, 2 for CRLF.
std::size_t line_end_length(std::string_view text);

}  // namespace idealloc
