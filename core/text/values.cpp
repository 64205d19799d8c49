#include "core/text/values.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "core/jobs/job.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

[[noreturn]] void refuse(std::string_view name, std::string_view text, std::string_view expected) {
  throw Error(fmt::format("{}: {} is not {}", name, in_quotes(text), expected));
}

template <typename Number, typename... Base>
bool parse_whole(std::string_view text, Number& number, Base... base) {
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, number, base...);
  return result.ec == std::errc{} && result.ptr == end;
}

}  // namespace

Bytes parse_bytes(std::string_view name, std::string_view text) {
  const std::string lower = lower_case(trimmed(text));
  std::uint64_t number = 0;
  if (lower.starts_with("0x") && parse_whole(lower.substr(2), number, 16) && number <= kMaxBytes) {
    return static_cast<Bytes>(number);
  }
  const std::size_t length = std::min(lower.find_first_not_of("0123456789."), lower.size());
  const auto unit = unit_bytes(trimmed(std::string_view(lower).substr(length)));
  std::string digits = lower.substr(0, length);
  std::size_t decimals = 0;
  if (const std::size_t point = digits.find('.'); point != std::string::npos) {
    decimals = digits.erase(point, 1).size() - point;
  }
  if (unit && (decimals == 0 || *unit > 1) && parse_whole(digits, number)) {
    __uint128_t bytes = static_cast<__uint128_t>(number) * static_cast<std::uint64_t>(*unit);
    for (; decimals > 0; --decimals) bytes /= 10;
    if (bytes <= kMaxBytes) return static_cast<Bytes>(bytes);
  }
  refuse(name, text, "a number of bytes below 2^63, such as 4096, 0x1000 or 4KiB");
}

double parse_real(std::string_view name, std::string_view text) {
  double number = 0;
  if (!parse_whole(text, number) || !std::isfinite(number) || number < 0) {
    refuse(name, text, "a number, 0 or more");
  }
  return number;
}

double parse_share(std::string_view name, std::string_view text) {
  if (text == "0") return 0;
  if (!text.ends_with('%'))
    throw Error(fmt::format("{}: {} is not a percentage, such as 15%", name, in_quotes(text)));
  return parse_real(name, text.substr(0, text.size() - 1)) / 100;
}

std::uint64_t parse_count(std::string_view name, std::string_view text, std::uint64_t least) {
  std::uint64_t number = 0;
  if (!parse_whole(text, number) || number < least)
    refuse(name, text, fmt::format("a whole number, {} or more", least));
  return number;
}

std::size_t parse_choice(std::string_view name, std::string_view text,
                         const std::vector<std::string_view>& choices) {
  const auto found = std::ranges::find(choices, lower_case(text));
  if (found == choices.end())
    refuse(name, text, fmt::format("one of {}", fmt::join(choices, ", ")));
  return found - choices.begin();
}

}  // namespace idealloc
