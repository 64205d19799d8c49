#include "adapter/streams/fence.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::size_t kMostBytesBefore = 4096;
constexpr auto npos = std::string_view::npos;

// With its line end.
std::string_view first_line(std::string_view text) {
  const std::size_t end = text.find_first_of("\r\n");
  return end == npos ? text : text.substr(0, end + (text.substr(end).starts_with("\r\n") ? 2 : 1));
}

// A row has delimiters, so no row is one.
bool is_fence(std::string_view line) {
  line = trimmed(line);
  return (line.starts_with("```") || line.starts_with("~~~")) &&
         line.find_first_of(",;|\t\"") == npos;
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
      if (++fences_ == 1) ready_ = "\n";
      if (fences_ == 3)
        throw Error(fmt::format("{}:{}: a second fenced block. Keep one table in a file",
                                text_.name(), line_));
    } else if (fences_ == 1) {
      ready_ = line;
      // Within JSON's strings, a quote is escaped and there is no line end.
      if (line.find("\\\"") == npos) is_in_quotes_ ^= std::ranges::count(line, '"') % 2 == 1;
    } else if (fences_ == 0) {
      ready_ = "\n";
    }
    is_at_line_start_ = line.ends_with('\n') || line.ends_with('\r');
    line_ += is_at_line_start_ ? 1 : 0;
    return !line.empty();
  }

  Input text_;
  std::string_view ready_;
  std::uint64_t line_ = 1;
  int fences_ = 0;
  bool is_at_line_start_ = true;
  bool is_in_quotes_ = false;
};

}  // namespace

Input unfenced(Input text) {
  bool is_in_quotes = false;
  for (std::string_view rest = text.peek(kMostBytesBefore); !rest.empty();) {
    const std::string_view line = first_line(rest);
    if (!is_in_quotes && is_fence(line) && line.size() < rest.size()) {
      std::string name = text.name();
      return {std::move(name), std::make_unique<FencedSource>(std::move(text))};
    }
    is_in_quotes ^= std::ranges::count(line, '"') % 2 == 1;
    rest.remove_prefix(line.size());
  }
  return text;
}

}  // namespace idealloc
