// Decimal numbers, eight digits at a time in one word. Long tables spend most of their time here.
#pragma once

#include <array>
#include <bit>
#include <charconv>
#include <cstdint>
#include <cstring>

namespace idealloc {

inline constexpr std::uint32_t kFourDigits = 10'000;
inline constexpr std::uint64_t kEightDigits = 100'000'000;
inline constexpr std::uint64_t kZeroInEachByte = 0x3030303030303030;

// The digits of a number below kFourDigits, one to a byte, with the highest in the first byte.
inline std::uint32_t spread_four_digits(std::uint64_t number) {
  static constexpr auto kFours = [] {
    std::array<std::uint32_t, kFourDigits> fours{};
    for (std::uint32_t at = 0; at < fours.size(); ++at)
      fours[at] = at / 1000 | at / 100 % 10 << 8 | at / 10 % 10 << 16 | at % 10 << 24;
    return fours;
  }();
  return kFours[number];
}

// The same for a number below kEightDigits.
inline std::uint64_t spread_digits(std::uint64_t number) {
  const auto small = static_cast<std::uint32_t>(number);
  return spread_four_digits(small / kFourDigits) |
         std::uint64_t{spread_four_digits(small % kFourDigits)} << 32;
}

inline constexpr std::size_t kRoomForNumber = 20;

// Returns the end of the number. It may change all kRoomForNumber bytes at `to`.
[[gnu::always_inline]] inline char* write_number(char* to, std::int64_t number) {
  const auto value = static_cast<std::uint64_t>(number);
  if (value < kFourDigits) {
    const std::uint32_t digits = spread_four_digits(value);
    const int zeros = std::countr_zero(digits | 1U << 24) / 8;
    const std::uint64_t word = (digits | kZeroInEachByte) >> 8 * zeros;
    std::memcpy(to, &word, sizeof word);
    return to + (4 - zeros);
  }
  if (value >= kEightDigits * kEightDigits) [[unlikely]]
    return std::to_chars(to, to + kRoomForNumber, number).ptr;
  const bool is_long = value >= kEightDigits;
  std::uint64_t word = spread_digits(is_long ? value / kEightDigits : value);
  const int zeros = std::countr_zero(word | std::uint64_t{1} << 56) / 8;
  word = (word | kZeroInEachByte) >> 8 * zeros;
  std::memcpy(to, &word, sizeof word);
  to += 8 - zeros;
  if (!is_long) return to;
  word = spread_digits(value % kEightDigits) | kZeroInEachByte;
  std::memcpy(to, &word, sizeof word);
  return to + 8;
}

// Writes numbers that rise slowly, and so mostly differ in their last four digits alone.
class RisingNumbers {
 public:
  void move_to(std::int64_t number) {
    if (is_near(number) || number < kFourDigits || number > INT64_MAX - kFourDigits) return;
    first_ = static_cast<std::uint64_t>(number - number % kFourDigits);
    span_ = kFourDigits;
    length_ = write_number(head_.data(), number / kFourDigits) - head_.data();
  }

  // As write_number(), for any number. It is quicker near the one that was last moved to.
  [[gnu::always_inline]] char* write(char* to, std::int64_t number) const {
    if (!is_near(number)) [[unlikely]]
      return write_number(to, number);
    const auto last = static_cast<std::uint32_t>(
        spread_four_digits(static_cast<std::uint64_t>(number) - first_) | kZeroInEachByte);
    std::memcpy(to, head_.data(), kRoomForNumber - sizeof last);
    std::memcpy(to + length_, &last, sizeof last);
    return to + length_ + sizeof last;
  }

 private:
  bool is_near(std::int64_t number) const {
    return static_cast<std::uint64_t>(number) - first_ < span_;
  }

  std::uint64_t first_ = 0;
  std::uint64_t span_ = 0;
  std::array<char, kRoomForNumber> head_{};
  std::ptrdiff_t length_ = 0;
};

// Takes up to eight digits from `at`, where eight bytes must be readable, and appends them to
// `value`. Returns how many there were.
inline int read_digits(const char* at, std::uint64_t& value) {
  constexpr std::uint64_t kPowers[] = {1,       10,        100,        1000,        10'000,
                                       100'000, 1'000'000, 10'000'000, kEightDigits};
  std::uint64_t word = 0;
  std::memcpy(&word, at, sizeof word);
  word ^= kZeroInEachByte;
  // The top bit of each byte that is above 9.
  const std::uint64_t others = ((word + 0x7676767676767676) | word) & 0x8080808080808080;
  const int count = std::countr_zero(others) / 8;
  if (count == 0) return 0;
  word <<= 64 - 8 * count;
  word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
  word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
  value = value * kPowers[count] + ((word * 10'000 + (word >> 32)) & 0xffffffff);
  return count;
}

}  // namespace idealloc
