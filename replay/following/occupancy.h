// Which granules of the arena are live. Safety rests on this alone, and never on the plan.
#pragma once

#include <atomic>
#include <bit>
#include <span>

#include "replay/format/format.h"

namespace idealloc::replay {

struct Extent {
  Granules start = 0;
  Granules size = 0;

  Granules end() const { return start + size; }
};

// One thread at a time may use it. Any may call size_at() for a block of its own.
class Occupancy {
 public:
  struct Word {
    std::uint64_t used;
    std::uint64_t last;  // The last granule of each block.
  };
  static std::size_t words_for(Granules granules) { return granules / kBits + 1; }

  Occupancy() = default;
  // The words are zeroed.
  Occupancy(Word* words, Granules granules) : words_(words), granules_(granules) {}

  // Returns false, and changes nothing, unless all of it is in the arena and free.
  [[gnu::always_inline]] bool claim(Extent extent) {
    if (extent.size - 1 >= granules_ || extent.start > granules_ - extent.size) return false;
    const Granules last = extent.end() - 1;
    Word* const low = &words_[extent.start / kBits];
    Word* const high = &words_[last / kBits];
    const std::uint64_t head = from(extent.start);
    const std::uint64_t tail = through(last);
    if (low == high) [[likely]] {
      if ((low->used & head & tail) != 0) return false;
      low->used |= head & tail;
    } else {
      if (((low->used & head) | (high->used & tail)) != 0) return false;
      for (const Word* word = low + 1; word != high; ++word) {
        if (word->used != 0) return false;
      }
      low->used |= head;
      for (Word* word = low + 1; word != high; ++word) word->used = ~std::uint64_t{0};
      high->used |= tail;
    }
    store_last(*high, high->last | bit(last));
    return true;
  }

  // Does nothing unless a block starts there.
  [[gnu::always_inline]] void release(Granules start) {
    if (!starts_block(start)) [[unlikely]]
      return;
    Word* word = &words_[start / kBits];
    std::uint64_t own = from(start);
    for (; (word->last & own) == 0; ++word, own = ~std::uint64_t{0}) word->used &= ~own;
    const auto last = static_cast<Granules>(std::countr_zero(word->last & own));
    word->used &= ~(own & through(last));
    store_last(*word, word->last & ~bit(last));
    last_released_ = {start, static_cast<Granules>(word - words_) * kBits + last + 1 - start};
  }

  // Calls visit(extent) for the free stretches, cut to whole words.
  template <typename Visit>
  void for_each_hole(Visit visit) const {
    for (Granules start = 0, end = 0; start < granules_ / kBits; start = ++end) {
      while (end < granules_ / kBits && words_[end].used == 0) ++end;
      if (end > start) visit(Extent{start * kBits, (end - start) * kBits});
    }
  }

  Extent last_released() const { return last_released_; }

  bool starts_block(Granules start) const {
    const auto goes_on_after = [&](Granules at) {
      return (words_[at / kBits].used & ~words_[at / kBits].last & bit(at)) != 0;
    };
    return (words_[start / kBits].used & bit(start)) != 0 &&
           (start == 0 || !goes_on_after(start - 1));
  }

  Granules size_at(Granules start) const {
    std::uint64_t own = from(start);
    for (std::size_t at = start / kBits; at < words_for(granules_); ++at, own = ~std::uint64_t{0}) {
      const std::uint64_t lasts =
          std::atomic_ref(words_[at].last).load(std::memory_order_relaxed) & own;
      if (lasts != 0)
        return static_cast<Granules>(at * kBits + std::countr_zero(lasts) + 1 - start);
    }
    return 0;
  }

 private:
  static constexpr Granules kBits = 64;

  static std::uint64_t bit(Granules at) { return std::uint64_t{1} << at % kBits; }
  static std::uint64_t from(Granules at) { return ~std::uint64_t{0} << at % kBits; }
  static std::uint64_t through(Granules at) {
    return ~std::uint64_t{0} >> (kBits - 1 - at % kBits);
  }
  static void store_last(Word& word, std::uint64_t bits) {
    std::atomic_ref(word.last).store(bits, std::memory_order_relaxed);
  }

  Word* words_ = nullptr;
  Granules granules_ = 0;
  Extent last_released_;
};

}  // namespace idealloc::replay
