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

// The same, or with a unit as flags take it: "4KiB", "1.5 MiB". It must come to whole bytes.
Number parse_size(std::string_view text);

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
