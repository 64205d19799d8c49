#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <vector>

namespace idealloc {

// What is live, by when it dies: a radix heap. Time only moves on, so an entry is sorted no further
// than by the highest digit in which its time differs from the present. Most die young, and are
// never moved.
template <typename Value>
class DeathQueue {
 public:
  // `time` is later than any that was drained to.
  void push(std::uint64_t time, const Value& value) {
    const auto level = static_cast<unsigned>(std::bit_width((time ^ now_) | 1) - 1) / kDigitBits;
    const unsigned digit = time >> kDigitBits * level & (kDigits - 1);
    buckets_[level * kDigits + digit].push_back({time, value});
    used_digits_[level] |= std::uint64_t{1} << digit;
    used_levels_ |= 1U << level;
  }

  // Calls visit(value, time) for all that die at or before `until`, in order of time.
  template <typename Visit>
  void drain(std::uint64_t until, Visit visit) {
    while (used_levels_ != 0) {
      const unsigned level = std::countr_zero(used_levels_);
      const unsigned digit = std::countr_zero(used_digits_[level]);
      const unsigned shift = kDigitBits * level;
      const std::uint64_t start = ((now_ >> shift & ~std::uint64_t{kDigits - 1}) | digit) << shift;
      if (start > until) return;
      now_ = start;
      if ((used_digits_[level] &= used_digits_[level] - 1) == 0) used_levels_ &= used_levels_ - 1;
      std::vector<Entry>& bucket = buckets_[level * kDigits + digit];
      for (const Entry& entry : bucket) {
        if (level == 0 || (bucket.size() == 1 && entry.time <= until)) {
          visit(entry.value, entry.time);
        } else {
          push(entry.time, entry.value);
        }
      }
      bucket.clear();
      if (bucket.capacity() > kEntriesKept) bucket.shrink_to_fit();
    }
  }

 private:
  static constexpr unsigned kDigitBits = 6;
  static constexpr unsigned kDigits = 1 << kDigitBits;
  static constexpr unsigned kLevels = 64 / kDigitBits + 1;
  // Otherwise each bucket would keep room for all that were ever live at once.
  static constexpr std::size_t kEntriesKept = 4096;

  struct Entry {
    std::uint64_t time;
    Value value;
  };

  std::uint64_t now_ = 0;
  unsigned used_levels_ = 0;
  std::array<std::uint64_t, kLevels> used_digits_{};
  std::vector<std::vector<Entry>> buckets_{kLevels * kDigits};
};

}  // namespace idealloc
