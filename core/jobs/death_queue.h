#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cassert>
#include <cstdint>
#include <vector>

namespace idealloc {

// Values by time. Time only moves on, so an entry is sorted no further than by the highest digit in
// which its time differs from the present.
template <typename Value>
class RadixHeap {
 public:
  // No entry is earlier.
  std::uint64_t earliest() const { return earliest_; }

  // `time` is later than any that was drained to.
  void push(std::uint64_t time, const Value& value) {
    assert(time >= now_);
    const auto level = static_cast<unsigned>(std::bit_width((time ^ now_) | 1) - 1) / kDigitBits;
    const unsigned digit = time >> kDigitBits * level & (kDigits - 1);
    if (level * kDigits >= buckets_.size()) [[unlikely]]
      buckets_.resize((level + 1) * kDigits);
    buckets_[level * kDigits + digit].push_back({time, value});
    used_digits_[level] |= std::uint64_t{1} << digit;
    used_levels_ |= 1U << level;
    earliest_ = std::min(earliest_, time);
  }

  // Calls visit(value, time) for all that die at or before `until`, in order of time.
  template <typename Visit>
  [[gnu::noinline]] void drain(std::uint64_t until, Visit visit) {
    while (used_levels_ != 0) {
      const unsigned level = std::countr_zero(used_levels_);
      const unsigned digit = std::countr_zero(used_digits_[level]);
      const unsigned shift = kDigitBits * level;
      const std::uint64_t start = ((now_ >> shift & ~std::uint64_t{kDigits - 1}) | digit) << shift;
      earliest_ = start;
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
    earliest_ = UINT64_MAX;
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
  std::uint64_t earliest_ = UINT64_MAX;
  unsigned used_levels_ = 0;
  std::array<std::uint64_t, kLevels> used_digits_{};
  std::vector<std::vector<Entry>>
      buckets_;  // They grow by levels, so that a short sweep starts quickly.
};

// What is live, by when it dies. In a trace most jobs die young, each at a time of its own. Those
// wait in a ring with one place for each of the next times, and the rest in a heap.
template <typename Value>
class DeathQueue {
 public:
  // `time` is later than any that was drained to.
  [[gnu::always_inline]] void push(std::uint64_t time, Value value) {
    assert(time > now_);
    const std::uint64_t ahead = time - now_;
    // With a copy, `value` can stay in registers on the usual way.
    if (ahead >= kRing || (taken_ >> ahead & 1) != 0) [[unlikely]]
      return others_.push(time, Value(value));
    taken_ |= std::uint64_t{1} << ahead;
    ring_[time % kRing] = value;
  }

  // Calls visit(value, time) for all that die at or before `until`, in order of time.
  template <typename Visit>
  [[gnu::always_inline]] void drain(std::uint64_t until, Visit visit) {
    assert(until >= now_);
    for (; taken_ != 0; taken_ &= taken_ - 1) {
      const std::uint64_t time = now_ + std::countr_zero(taken_);
      if (time > until) break;
      if (others_.earliest() <= time) others_.drain(time, visit);
      visit(ring_[time % kRing], time);
    }
    if (others_.earliest() <= until) others_.drain(until, visit);
    taken_ >>= (until - now_) % kRing;  // It is 0 if time has moved further than that.
    now_ = until;
  }

 private:
  static constexpr unsigned kRing = 64;

  std::uint64_t now_ = 0;
  std::uint64_t taken_ = 0;  // Bit i is for the time now_ + i.
  std::array<Value, kRing> ring_{};
  RadixHeap<Value> others_;
};

}  // namespace idealloc
