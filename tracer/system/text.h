// A string that never allocates.
#pragma once

#include <algorithm>
#include <array>
#include <climits>
#include <cstdint>
#include <string_view>

namespace idealloc::tracer {

// Holds a path or a message. Too much text is cut at a length that no system call accepts.
class Text {
 public:
  Text& operator<<(std::string_view more) {
    const std::size_t count = std::min(more.size(), kLimit - size_);
    std::copy_n(more.data(), count, chars_.data() + size_);
    size_ += count;
    chars_[size_] = '\0';
    return *this;
  }

  Text& operator<<(std::uint64_t number) {
    std::array<char, 20> digits{};
    std::size_t start = digits.size();
    do {
      digits[--start] = static_cast<char>('0' + number % 10);
      number /= 10;
    } while (number != 0);
    return *this << std::string_view(digits.data() + start, digits.size() - start);
  }

  std::string_view view() const { return {chars_.data(), size_}; }
  const char* c_str() const { return chars_.data(); }

 private:
  static constexpr std::size_t kLimit = PATH_MAX + 256;
  std::array<char, kLimit + 1> chars_{};
  std::size_t size_ = 0;
};

template <typename... Pieces>
Text join(const Pieces&... pieces) {
  Text text;
  (text << ... << pieces);
  return text;
}

// string_view::substr can throw, which would need libstdc++.
inline std::string_view before(std::string_view text, std::size_t position) {
  return {text.data(), std::min(position, text.size())};
}

inline std::string_view from(std::string_view text, std::size_t position) {
  text.remove_prefix(std::min(position, text.size()));
  return text;
}

// Consumes the digits at the front of `text`.
inline std::uint64_t take_number(std::string_view& text) {
  std::uint64_t number = 0;
  for (; !text.empty() && text[0] >= '0' && text[0] <= '9'; text.remove_prefix(1)) {
    number = number * 10 + static_cast<std::uint64_t>(text[0] - '0');
  }
  return number;
}

}  // namespace idealloc::tracer
