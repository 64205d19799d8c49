#include "core/text/text.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/locale/utf.hpp>
#include <utility>

namespace idealloc {
namespace {

namespace utf = boost::locale::utf;

// It is neither a control, nor one of Unicode's line breaks or marks that turn the direction of
// text.
bool is_harmless(utf::code_point code) {
  constexpr std::array<std::pair<utf::code_point, utf::code_point>, 7> kHarmful{{{0, 0x1f},
                                                                                 {0x7f, 0x9f},
                                                                                 {0x61c, 0x61c},
                                                                                 {0x200e, 0x200f},
                                                                                 {0x2028, 0x202e},
                                                                                 {0x2066, 0x2069},
                                                                                 {0xfffe, 0xffff}}};
  return utf::is_valid_codepoint(code) && std::ranges::none_of(kHarmful, [&](const auto& range) {
           return range.first <= code && code <= range.second;
         });
}

}  // namespace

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

std::string round_size(Bytes bytes) {
  std::string text = binary_size(bytes);
  if (text.find('.') == std::string::npos) return text;
  const std::size_t space = text.find(' ');
  const std::size_t last = text.find_last_not_of('0', space - 1);
  return text.substr(0, text[last] == '.' ? last : last + 1) + text.substr(space);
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

bool is_utf8(std::string_view text) {
  for (auto at = text.begin(); at != text.end();) {
    if (!utf::is_valid_codepoint(utf::utf_traits<char>::decode(at, text.end()))) return false;
  }
  return true;
}

std::string printable(std::string_view text) {
  std::string result;
  for (auto at = text.begin(); at != text.end();) {
    auto end = at;
    if (is_harmless(utf::utf_traits<char>::decode(end, text.end()))) {
      result.append(std::exchange(at, end), end);
    } else {
      result += fmt::format("\\x{:02x}", static_cast<unsigned char>(*at++));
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

std::string shell_word(std::string_view text, bool always_quotes) {
  const auto is_plain = [](unsigned char c) {
    return c < 0x80 &&
           (std::isalnum(c) != 0 ||
            std::string_view("_-+./:,=@%").find(static_cast<char>(c)) != std::string_view::npos);
  };
  if (!always_quotes && !text.empty() && std::ranges::all_of(text, is_plain))
    return std::string(text);
  const bool needs_escapes = printable(text) != text;
  std::string word = needs_escapes ? "$'" : "'";
  for (const char c : text) {
    if (needs_escapes && !is_plain(c) && c != ' ') {
      word += fmt::format("\\x{:02x}", static_cast<unsigned char>(c));
    } else {
      word += c == '\'' ? std::string("'\\''") : std::string(1, c);
    }
  }
  return word + '\'';
}

std::string escaped_for_xml(std::string_view text) {
  std::string result;
  for (const char c : printable(text)) {
    result += std::string_view("&<>\"'").find(c) != std::string_view::npos
                  ? fmt::format("&#{};", int{c})
                  : std::string(1, c);
  }
  return result;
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
