// Whole numbers as files spell them.
#pragma once

#include <cstdint>
#include <string_view>

namespace idealloc {

struct Number {
  std::int64_t value = 0;
  const char* fault = nullptr;  // Why the text is no number, to follow it in a message.
};

// Takes signs, hexadecimal, a zero fraction, groups of thousands and exact exponents. Refuses what
// could mean two numbers, and what may have lost digits.
Number parse_unusual_number(std::string_view text);

// What becomes of a size such as "1.1KiB", which is no whole number of bytes.
enum class Fraction {
  Refused,      // It has been rounded, so a buffer or an alignment would be wrong.
  RoundedDown,  // It is a limit, within which that stays.
};

// The same, or with a unit: "4KiB", "1.5 MiB", "4096 bytes", "1,048,576 B (1.00 MiB)".
Number parse_size(std::string_view text, Fraction fraction = Fraction::Refused);

// A JSON number means one thing, and has lost no digits: 1e3 is 1000, and 1.000 is 1.
Number parse_json_number(std::string_view text);

inline Number parse_number(std::string_view text) {
  if (text.empty() || text.size() > 18) return parse_unusual_number(text);
  std::int64_t value = 0;
  for (const char c : text) {
    if (c < '0' || c > '9') [[unlikely]]
      return parse_unusual_number(text);
    value = value * 10 + (c - '0');
  }
  return {value};
}

}  // namespace idealloc
