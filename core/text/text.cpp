#include "core/text/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>

namespace idealloc {

std::string grouped(std::uint64_t number) {
  std::string text = std::to_string(number);
  for (std::size_t at = text.size(); at > 3; at -= 3) text.insert(at - 3, 1, ',');
  return text;
}

std::string counted(std::uint64_t number, std::string_view noun) {
  return fmt::format("{} {}{}", grouped(number), noun, number == 1 ? "" : "s");
}

std::string binary_size(Bytes bytes) {
  constexpr std::array kUnits{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
  if (bytes < 1024) return fmt::format("{} B", bytes);
  double value = static_cast<double>(bytes) / 1024;
  std::size_t unit = 0;
  for (; value >= 1024; ++unit) value /= 1024;
  return fmt::format("{:.2f} {}", value, kUnits[unit]);
}

std::string exact_size(Bytes bytes) {
  if (bytes < 1024) return binary_size(bytes);
  return fmt::format("{} B ({})", grouped(bytes), binary_size(bytes));
}

std::string percent(Bytes part, Bytes whole) {
  if (part == 0 || whole == 0) return "0%";
  const double value = 100 * static_cast<double>(part) / static_cast<double>(whole);
  if (value > 0 && value < 0.001) return "<0.001%";
  return fmt::format("{:.{}f}%", value, value > 0 && value < 1 ? 3 : 2);
}

std::optional<Bytes> unit_bytes(std::string_view unit) {
  if (unit.empty() || is_among(unit, "b byte bytes")) return 1;
  const std::size_t power = std::string_view("kmgtpe").find(unit[0]);
  unit.remove_prefix(1);
  if (power == std::string_view::npos || (!unit.empty() && unit != "ib" && unit != "b")) return {};
  Bytes bytes = 1;
  for (std::size_t step = 0; step <= power; ++step) bytes *= unit == "b" ? 1000 : 1024;
  return bytes;
}

std::size_t utf8_length(std::string_view text) {
  const auto byte = [&](std::size_t at) { return static_cast<unsigned char>(text[at]); };
  if (byte(0) < 0x80) return 1;
  if (byte(0) < 0xc2 || byte(0) > 0xf4) return 0;
  const std::size_t length = byte(0) < 0xe0 ? 2 : (byte(0) < 0xf0 ? 3 : 4);
  if (text.size() < length) return 0;
  std::uint32_t code = byte(0) & (0x7fU >> length);
  for (std::size_t at = 1; at < length; ++at) {
    if ((byte(at) & 0xc0) != 0x80) return 0;
    code = code << 6 | (byte(at) & 0x3fU);
  }
  constexpr std::array<std::uint32_t, 5> kLeast{0, 0, 0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code < 0xe000;
  return code < kLeast[length] || code > 0x10ffff || surrogate ? 0 : length;
}

// Unicode's controls of the direction of text, its line breaks, and two noncharacters. UTF-8 sorts
// as the code points do.
static bool is_disruptive(std::string_view character) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 5> kRanges{
      {{"\xd8\x9c", "\xd8\x9c"},            // U+061C
       {"\xe2\x80\x8e", "\xe2\x80\x8f"},    // U+200E to U+200F
       {"\xe2\x80\xa8", "\xe2\x80\xae"},    // U+2028 to U+202E
       {"\xe2\x81\xa6", "\xe2\x81\xa9"},    // U+2066 to U+2069
       {"\xef\xbf\xbe", "\xef\xbf\xbf"}}};  // U+FFFE to U+FFFF
  return character.size() > 1 && std::ranges::any_of(kRanges, [&](const auto& range) {
           return range.first <= character && character <= range.second;
         });
}

std::string printable(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const auto first = static_cast<unsigned char>(text[0]);
    const std::size_t length = utf8_length(text);
    const bool control =
        first < 0x20 || first == 0x7f ||
        (length == 2 && first == 0xc2 && static_cast<unsigned char>(text[1]) < 0xa0);
    if (length == 0 || control || is_disruptive(text.substr(0, length))) {
      result += fmt::format("\\x{:02x}", first);
      text.remove_prefix(1);
    } else {
      result += text.substr(0, length);
      text.remove_prefix(length);
    }
  }
  return result;
}

std::string in_quotes(std::string_view text) {
  std::size_t length = 80;
  if (text.size() <= length) return '"' + printable(text) + '"';
  while (length > 76 && (text[length] & 0xc0) == 0x80) --length;
  return '"' + printable(text.substr(0, length)) + "...\"";
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) {
    if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
  }
  return result;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view kNoBreakSpace = "\xc2\xa0";
  const auto is_space = [](char c) { return c == ' ' || c == '\t' || c == '\r' || c == '\n'; };
  while (!text.empty()) {
    if (is_space(text.front())) {
      text.remove_prefix(1);
    } else if (is_space(text.back())) {
      text.remove_suffix(1);
    } else if (text.starts_with(kNoBreakSpace)) {
      text.remove_prefix(2);
    } else if (text.ends_with(kNoBreakSpace)) {
      text.remove_suffix(2);
    } else {
      break;
    }
  }
  return text;
}

bool is_among(std::string_view word, std::string_view words) {
  for (std::size_t at = 0; !word.empty() && at < words.size();) {
    const std::size_t end = std::min(words.find(' ', at), words.size());
    if (words.substr(at, end - at) == word) return true;
    at = end + 1;
  }
  return false;
}

}  // namespace idealloc
