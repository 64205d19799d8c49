#include "adapter/streams/fence.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/text/number.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::size_t kMostBytesBefore = 4096;
constexpr std::size_t kLongestLineAfter = 1 << 20;
constexpr std::uint64_t kMostLinesAfter = 10'000;
constexpr auto npos = std::string_view::npos;

// With its line end.
std::string_view first_line(std::string_view text) {
  const std::size_t end = text.find_first_of("\r\n");
  return end == npos ? text : text.substr(0, end + (text.substr(end).starts_with("\r\n") ? 2 : 1));
}

// A row has at least three numbers between delimiters. JSON has them after colons.
bool may_hold_buffer(std::string_view line) {
  line = trimmed(line);
  if (line.starts_with('#') || line.starts_with("//")) return false;
  if (line.starts_with('{') || line.starts_with("[{") || line.find("\"size\":") != npos)
    return true;
  return std::ranges::any_of(std::string_view(",;\t|"), [&](char delimiter) {
    int numbers = 0;
    for (std::size_t start = 0, end = 0; start < line.size(); start = end + 1) {
      end = std::min(line.find(delimiter, start), line.size());
      std::string cell(line.substr(start, end - start));
      std::erase(cell, '"');
      numbers += parse_size(cell, Fraction::RoundedDown).fault == nullptr ? 1 : 0;
    }
    return numbers >= 3;
  });
}

class FencedSource final : public Source {
 public:
  explicit FencedSource(Input text) : text_(std::move(text)) {}

  std::size_t read(std::span<char> into) override {
    while (ready_.empty()) {
      if (!take_line()) return 0;
    }
    const std::size_t count = ready_.copy(into.data(), into.size());
    ready_.remove_prefix(count);
    return count;
  }

 private:
  // A very long line comes in parts.
  bool take_line() {
    const std::string_view line = first_line(text_.peek(kMostBytesBefore));
    text_.skip(line.size());
    if (is_at_line_start_ && !is_in_quotes_ && is_fence(line)) {
      if (is_open_) {
        require_only_prose(text_, line_ + 1);
        return false;
      }
      is_open_ = true;
      ready_ = "\n";
    } else if (is_open_) {
      ready_ = line;
      // Within JSON's strings, a quote is escaped and there is no line end.
      if (line.find("\\\"") == npos) is_in_quotes_ ^= std::ranges::count(line, '"') % 2 == 1;
    } else {
      ready_ = "\n";
    }
    is_at_line_start_ = line.ends_with('\n') || line.ends_with('\r');
    line_ += is_at_line_start_ ? 1 : 0;
    return !line.empty();
  }

  Input text_;
  std::string_view ready_;
  std::uint64_t line_ = 1;
  bool is_open_ = false;
  bool is_at_line_start_ = true;
  bool is_in_quotes_ = false;
};

}  // namespace

// A row has delimiters, so no row is one.
bool is_fence(std::string_view line) {
  line = trimmed(line);
  return (line.starts_with("```") || line.starts_with("~~~")) &&
         line.find_first_of(",;|\t\"") == npos;
}

void require_only_prose(Input& text, std::uint64_t line) {
  for (const std::uint64_t last = line + kMostLinesAfter; !text.peek(1).empty(); ++line) {
    const std::string_view prose = first_line(text.peek(kLongestLineAfter));
    const auto refuse = [&](std::string_view cause) {
      throw Error(fmt::format("{}:{}: {}. Keep one table in a file", text.name(), line, cause));
    };
    if (is_fence(prose)) refuse("a second fenced block");
    if (may_hold_buffer(prose)) refuse("a row after the fence that ends the table");
    if (line == last) refuse("more than the limit of 10,000 lines follow the table");
    text.skip(prose.size());
  }
}

Input unfenced(Input text) {
  bool is_in_quotes = false;
  for (std::string_view rest = text.peek(kMostBytesBefore); !rest.empty();) {
    const std::string_view line = first_line(rest);
    if (!is_in_quotes && is_fence(line) && line.size() < rest.size()) {
      std::string name = text.name();
      return {std::move(name), std::make_unique<FencedSource>(std::move(text))};
    }
    if (may_hold_buffer(line)) break;
    is_in_quotes ^= std::ranges::count(line, '"') % 2 == 1;
    rest.remove_prefix(line.size());
  }
  return text;
}

}  // namespace idealloc
