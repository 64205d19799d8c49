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

// One thread at a time may use it. Any may call size_at() and is_used() for a block of its own.
class Occupancy {
 public:
  static constexpr Granules kBits = 64;

  struct Word {
    std::uint64_t used;
    std::uint64_t last;  // The last granule of each block.
    Granules long_size;  // Of the block that starts in this word and goes beyond it.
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
      low->long_size = extent.size;
    }
    store_last(*high, high->last | bit(last));
    return true;
  }

  // Returns the block; or does nothing, and returns no granules, unless one starts there.
  [[gnu::always_inline]] Extent release(Granules start) {
    if (!starts_block(start)) [[unlikely]]
      return {};
    Word* word = &words_[start / kBits];
    std::uint64_t own = from(start);
    for (; (word->last & own) == 0; ++word, own = ~std::uint64_t{0}) word->used &= ~own;
    const auto last = static_cast<Granules>(std::countr_zero(word->last & own));
    word->used &= ~(own & through(last));
    store_last(*word, word->last & ~bit(last));
    return last_released_ = {start,
                             static_cast<Granules>(word - words_) * kBits + last + 1 - start};
  }

  // For an extent of whole words.
  bool is_free(Extent extent) const {
    return std::all_of(words_ + extent.start / kBits, words_ + extent.end() / kBits,
                       [](const Word& word) { return word.used == 0; });
  }

  bool is_used(Granules at) const {
    return (std::atomic_ref(words_[at / kBits].used).load(std::memory_order_relaxed) & bit(at)) !=
           0;
  }

  Extent last_released() const { return last_released_; }

  bool starts_block(Granules start) const {
    const auto goes_on_after = [&](Granules at) {
      return (words_[at / kBits].used & ~words_[at / kBits].last & bit(at)) != 0;
    };
    return (words_[start / kBits].used & bit(start)) != 0 &&
           (start == 0 || !goes_on_after(start - 1));
  }

  // A block starts there.
  Granules size_at(Granules start) const {
    Word& word = words_[start / kBits];
    const std::uint64_t lasts =
        std::atomic_ref(word.last).load(std::memory_order_relaxed) >> start % kBits;
    return lasts != 0 ? std::countr_zero(lasts) + 1 : word.long_size;
  }

 private:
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
