// Logarithms and powers from plain arithmetic. Unlike libm's, they give the same bits on every
// machine, and so the same plans. They are good to about nine digits.
#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include <cassert>
#include "core/jobs/random.h"

namespace idealloc {

inline constexpr double kLn2 = 0.6931471805599453;

// For positive numbers.
template <typename Number>
double log2_of(Number number) {
  assert(number > 0);
  constexpr std::uint64_t kRootOfHalf = 0x3fe6a09e667f3bcd;
  const auto bits = std::bit_cast<std::uint64_t>(static_cast<double>(number));
  const std::int64_t exponent = static_cast<std::int64_t>(bits - kRootOfHalf) >> 52;
  const auto mantissa = std::bit_cast<double>(bits - (static_cast<std::uint64_t>(exponent) << 52));
  const double x = (mantissa - 1) / (mantissa + 1);
  const double y = x * x;
  return static_cast<double>(exponent) +
         2 / kLn2 * x * (1 + y * (1.0 / 3 + y * (1.0 / 5 + y * (1.0 / 7 + y * (1.0 / 9)))));
}

// Within 0.09 of the logarithm, which will do for a score.
template <typename Number>
float rough_log2(Number number) {
  return static_cast<float>(std::bit_cast<std::int32_t>(static_cast<float>(number))) * 0x1p-23F -
         127;
}

inline double exp2_of(double power) {
  power = std::clamp(power, -1000.0, 1000.0);
  const auto biased = static_cast<std::uint64_t>(power + 1023.5);
  const double x = (power - (static_cast<double>(biased) - 1023)) * kLn2;
  double sum = 1;
  for (const double inverse :
       {1.0 / 8, 1.0 / 7, 1.0 / 6, 1.0 / 5, 1.0 / 4, 1.0 / 3, 1.0 / 2, 1.0}) {
    sum = 1 + sum * x * inverse;
  }
  return sum * std::bit_cast<double>(biased << 52);
}

inline double power_of(double base, double exponent) { return exp2_of(exponent * log2_of(base)); }

inline double uniform(Random& random, double low, double high) {
  return low + (high - low) * random.fraction();
}

inline double log_uniform(Random& random, double low, double high) {
  assert(0 < low && low <= high);
  return exp2_of(uniform(random, log2_of(low), log2_of(high)));
}

// For a factor that is not negative. Saturates.
inline std::int64_t scaled(std::int64_t bytes, double factor) {
  assert(factor >= 0);
  const double product = static_cast<double>(bytes) * factor;
  return product >= 0x1p63 ? INT64_MAX : static_cast<std::int64_t>(product);
}

inline double ratio(std::int64_t part, std::int64_t whole) {
  return static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace idealloc
