#include "core/text/values.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "core/text/text.h"

namespace idealloc {
namespace {

[[noreturn]] void refuse(std::string_view name, std::string_view text, std::string_view expected) {
  throw Error(fmt::format("{}: {} is not {}", name, in_quotes(text), expected));
}

template <typename Value>
bool parse_whole(std::string_view text, Value& number) {
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, number);
  return result.ec == std::errc{} && result.ptr == end;
}

}  // namespace

Bytes parse_bytes(std::string_view name, std::string_view text, Fraction fraction) {
  const Number number = parse_size(text, fraction);
  if (number.fault == nullptr && number.value >= 0) return number.value;
  throw Error(
      fmt::format("{}: {} {}. Give a number of bytes below 2^63, such as 4096, 0x1000 or 4KiB",
                  name, in_quotes(text), number.fault != nullptr ? number.fault : "is negative"));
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
