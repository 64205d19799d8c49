#include "core/text/number.h"

#include <algorithm>
#include <charconv>
#include <limits>
#include <string>

#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr auto npos = std::string_view::npos;
constexpr const char* kNotANumber = "is not a whole number";
constexpr const char* kOverflow = "overflows 63 bits";
constexpr const char* kAmbiguous =
    "is ambiguous: the mark may separate thousands or decimals. Write digits only";

bool all_digits(std::string_view text) { return text.find_first_not_of("0123456789") == npos; }

Number from_digits(std::string_view digits, int base, bool negative) {
  std::uint64_t magnitude = 0;
  const char* end = digits.data() + digits.size();
  const auto result = std::from_chars(digits.data(), end, magnitude, base);
  if (digits.empty() || result.ptr != end) return {0, kNotANumber};
  const std::uint64_t limit =
      std::uint64_t{std::numeric_limits<std::int64_t>::max()} + (negative ? 1 : 0);
  if (result.ec != std::errc{} || magnitude > limit) return {0, kOverflow};
  return {static_cast<std::int64_t>(negative ? 0 - magnitude : magnitude)};
}

// One to three digits, then groups of three, each after the same separator.
bool is_grouped(std::string_view text) {
  const std::size_t first = text.find_first_not_of("0123456789");
  if (first == 0 || first > 3 || text[0] == '0' || (text.size() - first) % 4 != 0) return false;
  if (std::string_view(",. '_").find(text[first]) == npos) return false;
  for (std::size_t at = first; at < text.size(); at += 4) {
    if (text[at] != text[first] || !all_digits(text.substr(at + 1, 3))) return false;
  }
  return true;
}

Number from_scientific(std::string_view mantissa, std::string_view power, bool negative) {
  const std::size_t point = std::min(mantissa.find_first_of(".,"), mantissa.size());
  std::string digits(mantissa);
  digits.erase(point, 1);
  if (power.starts_with('+')) power.remove_prefix(1);
  const Number exponent = from_digits(power, 10, false);
  if (digits.empty() || !all_digits(digits) || exponent.fault != nullptr) return {0, kNotANumber};
  const std::size_t whole = point + exponent.value;
  if (digits.find_first_not_of('0') == npos) return {0};
  if (whole > digits.size()) {
    return {0, "may have lost digits to scientific notation. Export the column as whole numbers"};
  }
  if (digits.find_first_not_of('0', whole) != npos) return {0, kNotANumber};
  return from_digits(digits.substr(0, whole), 10, negative);
}

Number from_decimal(std::string text, bool negative) {
  const std::size_t point = text.find_last_of(".,");
  if (point != npos && point + 4 == text.size() && point <= 3 && is_grouped(text)) {
    return {0, kAmbiguous};
  }
  if (point != npos && text.find(text[point]) == point) {
    if (text.find_first_not_of('0', point + 1) != npos) return {0, kNotANumber};
    text.resize(point);
  }
  if (is_grouped(text)) std::erase_if(text, [](char c) { return c < '0' || c > '9'; });
  return from_digits(text, 10, negative);
}

void replace_all(std::string& text, std::string_view from, std::string_view to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != npos;) text.replace(at, from.size(), to);
}

}  // namespace

Number parse_size(std::string_view text, Fraction fraction) {
  std::string plain = lower_case(trimmed(text));
  // Summaries repeat an exact size in a larger unit.
  if (const std::size_t at = plain.find(" b ("); at != npos && plain.ends_with("ib)"))
    plain.resize(at + 2);
  const std::size_t length = plain.find_last_not_of("abcdefghijklmnopqrstuvwxyz") + 1;
  if (length == plain.size() || plain.starts_with("0x")) return parse_number(text);
  const auto unit = unit_bytes(std::string_view(plain).substr(length));
  std::string digits(trimmed(std::string_view(plain).substr(0, length)));
  if (!unit || length > 40) return {0, kNotANumber};
  // Bytes have no decimals, so in "4,096 B" the comma separates thousands.
  if (*unit == 1 && is_grouped(digits)) std::erase(digits, ',');
  if (*unit == 1 || digits.find_first_not_of("0123456789.") != npos) {
    const Number number = parse_number(digits);
    if (number.fault != nullptr) return number;
    digits = std::to_string(number.value);
  } else if (is_grouped(digits) && fraction == Fraction::Refused) {
    return {0, kAmbiguous};
  }
  const std::size_t point = std::min(digits.find('.'), digits.size());
  const std::size_t decimals = digits.erase(point, 1).size() - point;
  const Number number = from_digits(digits, 10, false);
  if (number.fault != nullptr) return number;
  __int128_t bytes = static_cast<__int128_t>(number.value) * *unit;
  for (std::size_t left = decimals; left > 0; --left, bytes /= 10) {
    if (bytes % 10 != 0 && fraction == Fraction::Refused)
      return {0, "is not a whole number of bytes, and so has been rounded"};
  }
  return bytes > INT64_MAX ? Number{0, kOverflow} : Number{static_cast<std::int64_t>(bytes)};
}

Number parse_json_number(std::string_view text) {
  const bool negative = text.starts_with('-');
  if (negative) text.remove_prefix(1);
  const std::size_t e = std::min(text.find_first_of("eE"), text.size());
  std::string digits(text.substr(0, e));
  const std::size_t point = std::min(digits.find('.'), e);
  if (!all_digits(digits.erase(point, 1)) || digits.empty()) return {0, kNotANumber};
  const Number exponent = e == text.size() ? Number{} : parse_number(text.substr(e + 1));
  const std::size_t last = digits.find_last_not_of('0');
  if (last == npos) return {0};
  if (exponent.fault != nullptr || exponent.value > 400) return {0, kOverflow};
  const std::int64_t whole = static_cast<std::int64_t>(point) + exponent.value;
  if (whole <= static_cast<std::int64_t>(last)) return {0, kNotANumber};
  digits.resize(whole, '0');
  return from_digits(digits, 10, negative);
}

Number parse_unusual_number(std::string_view text) {
  text = trimmed(text);
  if (text.empty()) return {0, "is empty"};
  if (text.size() > 400) return {0, kNotANumber};
  std::string plain = lower_case(text);
  replace_all(plain, "\u00a0", " ");
  replace_all(plain, "\u202f", " ");
  replace_all(plain, "\u2019", "'");
  replace_all(plain, "\u2212", "-");
  const bool negative = plain[0] == '-';
  if (negative || plain[0] == '+') plain.erase(0, 1);
  const std::string_view rest = plain;
  if (rest.starts_with("0x")) return from_digits(rest.substr(2), 16, negative);
  if (const std::size_t e = rest.find('e'); e != npos) {
    return from_scientific(rest.substr(0, e), rest.substr(e + 1), negative);
  }
  return from_decimal(plain, negative);
}

}  // namespace idealloc
