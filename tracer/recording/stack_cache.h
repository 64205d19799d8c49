#pragma once

#include <array>
#include <atomic>
#include <cstdint>

namespace idealloc::tracer {

// A fixed-size map between non-zero words. Anyone may read it without a lock while one thread
// writes. When it is crowded it forgets.
template <unsigned kBits>
class Cache {
 public:
  // Returns 0 if the key is absent.
  std::uint64_t find(std::uint64_t key) const {
    for (std::size_t probe = 0; probe < kProbes; ++probe) {
      const Entry& entry = entries_[home(key) + probe];
      const std::uint64_t found = entry.key.load(std::memory_order_acquire);
      if (found == 0) break;
      if (found != key) continue;
      const std::uint64_t value = entry.value.load(std::memory_order_acquire);
      return entry.key.load(std::memory_order_acquire) == key ? value : 0;
    }
    return 0;
  }

  void insert(std::uint64_t key, std::uint64_t value) {
    Entry* entry = &entries_[home(key)];
    for (const Entry* last = entry + kProbes - 1; entry != last; ++entry) {
      if (entry->key == 0 || entry->key == key || entry->value == 0) break;
    }
    entry->value = 0;
    entry->key = key;
    entry->value = value;
  }

  template <typename Predicate>
  void forget_keys(Predicate matches) {
    for (Entry& entry : entries_) {
      if (matches(entry.key.load(std::memory_order_relaxed))) entry.value = 0;
    }
  }

 private:
  static constexpr std::size_t kProbes = 16;

  struct Entry {
    std::atomic<std::uint64_t> key;
    std::atomic<std::uint64_t> value;
  };

  static std::size_t home(std::uint64_t key) { return key * 0x9e3779b97f4a7c15 >> (64 - kBits); }

  std::array<Entry, (std::size_t{1} << kBits) + kProbes> entries_;
};

}  // namespace idealloc::tracer
