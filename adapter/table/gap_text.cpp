#include "adapter/table/gap_text.h"

#include <fmt/format.h>

#include "core/text/number.h"

namespace idealloc {
namespace {

// The first number may begin with a minus sign.
bool parse_pair(std::string_view text, char separator, std::int64_t& first, std::int64_t& second) {
  const std::size_t at = text.find(separator, 1);
  if (at == std::string_view::npos) return false;
  const Number left = parse_number(text.substr(0, at));
  const Number right = parse_number(text.substr(at + 1));
  first = left.value;
  second = right.value;
  return left.fault == nullptr && right.fault == nullptr;
}

}  // namespace

std::optional<std::vector<Window>> parse_gaps(std::string_view text) {
  std::vector<Window> gaps;
  for (std::size_t start = 0;
       (start = text.find_first_not_of(' ', start)) != std::string_view::npos;) {
    const std::string_view word = text.substr(start, text.find(' ', start) - start);
    start += word.size();
    const std::size_t at = word.find('@');
    Window& gap = gaps.emplace_back();
    if (!parse_pair(word.substr(0, at), '-', gap.lower, gap.upper)) return {};
    if (at != std::string_view::npos && !parse_pair(word.substr(at + 1), ':', gap.low, gap.high))
      return {};
  }
  return gaps;
}

std::string format_gaps(const Table& table, JobIndex row) {
  std::string text;
  const auto found = table.gaps().find(row);
  if (found == table.gaps().end()) return text;
  for (const Window& gap : found->second) {
    text +=
        fmt::format("{}{}-{}", text.empty() ? "" : " ", gap.lower, table.written_upper(gap.upper));
    if (gap.low != gap.high) text += fmt::format("@{}:{}", gap.low, gap.high);
  }
  return text;
}

}  // namespace idealloc
