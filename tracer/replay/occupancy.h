// Which granules of the arena are live. Safety rests on this alone, and never on the plan.
#pragma once

#include <atomic>
#include <bit>
#include <span>

#include "tracer/format/replay.h"

namespace idealloc::replay {

struct Extent {
  Granules start = 0;
  Granules size = 0;

  Granules end() const { return start + size; }
};

// A bit for each granule, in words, which come in groups. A group that lies wholly inside a block
// is marked as a whole, so a huge block that is hardly touched costs next to no memory here either.
//
// One thread at a time may use it. Any may call size_at() and is_used() for a block of its own.
class Occupancy {
 public:
  static constexpr Granules kBits = 64;
  static constexpr Granules kGroupWords = 64;

  struct Word {
    std::uint64_t used;
    std::uint64_t last;  // The last granule of each block.
    Granules long_size;  // Of the block that starts in this word and goes beyond it.
  };
  enum class Group : std::uint8_t {
    Free,     // Its words are zero.
    Covered,  // So they are here, but it lies inside a block.
    Mixed,    // Its words tell.
  };
  static std::size_t words_for(std::size_t granules) { return granules / kBits + 1; }
  static std::size_t groups_for(std::size_t granules) { return granules / kBits / kGroupWords + 1; }

  Occupancy() = default;
  // The words and groups are zeroed.
  Occupancy(Word* words, Group* groups, Granules granules)
      : words_(words), groups_(groups), granules_(granules) {}

  // Returns false, and changes nothing, unless all of it is in the arena and free.
  [[gnu::always_inline]] bool claim(Extent extent) {
    if (extent.size - 1 >= granules_ || extent.start > granules_ - extent.size) return false;
    const Granules last = extent.end() - 1;
    const Granules low = extent.start / kBits;
    if (low != last / kBits || groups_[low / kGroupWords] != Group::Mixed) [[unlikely]]
      return claim_any(extent);
    Word& word = words_[low];
    const std::uint64_t bits = from(extent.start) & through(last);
    if ((word.used & bits) != 0) return false;
    word.used |= bits;
    store_last(word, word.last | bit(last));
    return true;
  }

  // Returns the block; or does nothing, and returns no granules, unless one starts there.
  [[gnu::always_inline]] Extent release(Granules start) {
    if (!starts_block(start)) [[unlikely]]
      return {};
    const Extent block{start, size_at(start)};
    const Granules last = block.end() - 1;
    Word& low = words_[start / kBits];
    Word& high = words_[last / kBits];
    if (&low == &high) [[likely]] {
      low.used &= ~(from(start) & through(last));
    } else {
      low.used &= ~from(start);
      high.used &= ~through(last);
      fill_between(start / kBits, last / kBits, 0, Group::Free);
    }
    store_last(high, high.last & ~bit(last));
    return last_released_ = block;
  }

  // For an extent of whole words.
  bool is_free(Extent extent) const { return are_free(extent.start / kBits, extent.end() / kBits); }

  bool is_used(Granules at) const {
    return (std::atomic_ref(words_[at / kBits].used).load(std::memory_order_relaxed) & bit(at)) !=
               0 ||
           std::atomic_ref(groups_[at / kBits / kGroupWords]).load(std::memory_order_relaxed) ==
               Group::Covered;
  }

  Extent last_released() const { return last_released_; }

  bool starts_block(Granules start) const {
    const auto goes_on_after = [&](Granules at) {
      return is_used(at) && (words_[at / kBits].last & bit(at)) == 0;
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

  void set_group(Granules group, Group state) {
    std::atomic_ref(groups_[group]).store(state, std::memory_order_relaxed);
  }

  // The words from `first` up to `end`.
  bool are_free(Granules first, Granules end) const {
    for (Granules stop = 0; first < end; first = stop) {
      stop = std::min(end, (first / kGroupWords + 1) * kGroupWords);
      const Group group = groups_[first / kGroupWords];
      if (group == Group::Covered ||
          (group == Group::Mixed && std::any_of(words_ + first, words_ + stop,
                                                [](const Word& word) { return word.used != 0; })))
        return false;
    }
    return true;
  }

  // What lies strictly between two words: as words in their own groups, and else as groups.
  void fill_between(Granules low, Granules high, std::uint64_t used, Group state) {
    const Granules low_end = std::min(high, (low / kGroupWords + 1) * kGroupWords);
    for (Granules at = low + 1; at < low_end; ++at) words_[at].used = used;
    for (Granules group = low / kGroupWords + 1; group < high / kGroupWords; ++group)
      set_group(group, state);
    for (Granules at = std::max(low_end, high / kGroupWords * kGroupWords); at < high; ++at)
      words_[at].used = used;
  }

  bool claim_any(Extent extent) {
    const Granules last = extent.end() - 1;
    const Granules low = extent.start / kBits;
    const Granules high = last / kBits;
    const std::uint64_t head = from(extent.start) & (low == high ? through(last) : UINT64_MAX);
    const std::uint64_t tail = low == high ? head : through(last);
    if (groups_[low / kGroupWords] == Group::Covered ||
        groups_[high / kGroupWords] == Group::Covered ||
        ((words_[low].used & head) | (words_[high].used & tail)) != 0 || !are_free(low + 1, high))
      return false;
    set_group(low / kGroupWords, Group::Mixed);
    set_group(high / kGroupWords, Group::Mixed);
    words_[low].used |= head;
    words_[high].used |= tail;
    fill_between(low, high, UINT64_MAX, Group::Covered);
    if (low != high) words_[low].long_size = extent.size;
    store_last(words_[high], words_[high].last | bit(last));
    return true;
  }

  Word* words_ = nullptr;
  Group* groups_ = nullptr;
  Granules granules_ = 0;
  Extent last_released_;
};

}  // namespace idealloc::replay
