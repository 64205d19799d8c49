#include "core/jobs/order.h"

#include <array>
#include <utility>

namespace idealloc {

void sort_by_upper_half(std::vector<std::uint64_t>& words, int bits) {
  constexpr int kMaxDigitBits = 11;
  const int widest = words.size() < 4096 ? 8 : kMaxDigitBits;
  const int passes = (bits + widest - 1) / widest;
  const int digit_bits = (bits + passes - 1) / passes;
  const std::size_t digits = std::size_t{1} << digit_bits;
  std::vector<std::uint64_t> sorted(words.size());
  std::array<std::uint32_t, 1 << kMaxDigitBits> next;
  for (int shift = 32; shift < 32 + bits; shift += digit_bits) {
    std::fill_n(next.begin(), digits, 0);
    for (const std::uint64_t word : words) ++next[word >> shift & (digits - 1)];
    std::uint32_t start = 0;
    for (std::size_t digit = 0; digit < digits; ++digit) start += std::exchange(next[digit], start);
    for (const std::uint64_t word : words) sorted[next[word >> shift & (digits - 1)]++] = word;
    words.swap(sorted);
  }
}

}  // namespace idealloc
