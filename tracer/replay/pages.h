// Which of the arena's pages may be resident, and which may be huge.
//
// The arena is cut into spans of a few pages. A span is *dirty* from when a block is put on it
// until it is dropped, and *idle* while it is dirty and holds no block. Idle spans save the next
// block its page faults, and are all that a plan can cost in memory.
#pragma once

#include <string_view>

#include "tracer/format/replay_limits.h"
#include "tracer/replay/memory.h"
#include "tracer/replay/occupancy.h"

namespace idealloc::replay {

// One thread at a time may use it.
class Pages {
 public:
  // The size of the zeroed memory that it needs for its records.
  static std::size_t record_bytes(std::size_t arena_bytes);

  Pages() = default;
  // The arena starts at a huge page, and may be used up to the end of its last one.
  Pages(char* arena, std::size_t bytes, std::uint32_t log_granule, char* records);

  std::string_view bytes_of(Extent block) const {
    return {arena_ + (std::size_t{block.start} << log_granule_),
            std::size_t{block.size} << log_granule_};
  }

  // With the parts of spans that blocks leave free, which cannot be dropped.
  std::size_t idle_bytes() const { return dirty_bytes_ - std::min(live_bytes_, dirty_bytes_); }

  // Of the spans that were dropped while idle, and then needed again by a block whose pages glibc
  // might have kept.
  std::size_t refetched_bytes() const { return refetched_bytes_; }

  // For a new block. Returns how many bytes it makes dirty.
  [[gnu::always_inline]] std::size_t take(Extent block, bool is_zeroed) {
    const std::size_t start = std::size_t{block.start} << log_granule_;
    const std::size_t bytes = std::size_t{block.size} << log_granule_;
    live_bytes_ += bytes;
    if (bytes <= kSpanBytes &&
        (spans_[start / kSpanBytes] & spans_[(start + bytes - 1) / kSpanBytes] & kDirty) != 0)
      return 0;
    return take_spans(start, start + bytes, is_zeroed);
  }

  void give_back(Extent block) { live_bytes_ -= std::size_t{block.size} << log_granule_; }

  // For a block that was just given back. Pages that have not been needed twice may never be again.
  void drop_unless_reused(Extent block);
  // The same, for all its pages.
  void drop(Extent block);

  // The program asks for huge pages under a block of its own.
  void allow_huge_within(std::string_view bytes);

  // The run has differed from its plan. After many such, small blocks cannot be relied on to fill a
  // huge page: they get no more, and the parts that they have not filled are dropped.
  void note_difference();

  // Drops idle spans from the top, where a plan goes least often, until they make `bytes`. Returns
  // what they do make.
  std::size_t drop_idle(std::size_t bytes, const Occupancy& occupancy);

  // Unmaps every span that holds no block. From then on, none is dropped.
  void unmap_free(const Occupancy& occupancy);

 private:
  static constexpr std::size_t kSpanBytes = 16 << 10;
  static constexpr std::size_t kSpansInHugePage = kHugePage / kSpanBytes;
  static constexpr std::uint32_t kMostDifferences = 64;
  static constexpr std::uint8_t kDirty = 1;
  static constexpr std::uint8_t kWasDropped = 2;
  static constexpr std::uint8_t kWasDroppedIdle = 4;

  struct HugePage {
    std::uint64_t covered_bytes;  // By large blocks.
    std::uint8_t small_fills;     // How often a small block has made one of its spans dirty.
    std::uint8_t dirty_spans;
    bool is_allowed;
    bool is_advised;  // Until then it is as the system has it, which may allow all.
    bool is_filling;  // With small blocks. Its spans become dirty only as they come.
  };

  std::size_t take_spans(std::size_t start, std::size_t end, bool is_zeroed);
  void make_dirty(std::size_t first, std::size_t end);
  void drop_spans(std::size_t first, std::size_t end, std::uint8_t state = kWasDropped);
  void allow_huge(std::size_t page, bool is_allowed);
  bool is_free(std::size_t span, const Occupancy& occupancy) const;

  char* arena_ = nullptr;
  std::size_t span_count_ = 0;
  std::uint32_t log_granule_ = 0;
  std::uint8_t* spans_ = nullptr;
  HugePage* huge_pages_ = nullptr;
  std::size_t dirty_bytes_ = 0;
  std::size_t live_bytes_ = 0;
  std::size_t refetched_bytes_ = 0;
  std::size_t unfilled_bytes_ = 0;  // Of the huge pages that are filling.
  std::uint32_t differences_ = 0;   // Up to kMostDifferences.
};

}  // namespace idealloc::replay
