// Keeps a run's place in its plan, from nothing but the sizes that it asks for.
#pragma once

#include <algorithm>
#include <cstdint>

#include "tracer/replay/occupancy.h"
#include "tracer/replay/plan_file.h"

namespace idealloc::replay {

// It decodes the plan a chunk at a time, and holds only the last few. Before start(), it is all
// zeros.
class Follower {
 public:
  static constexpr Granules kNowhere = UINT32_MAX;

  enum class Found {
    Next,      // It was the plan's next entry, and its place was free.
    Taken,     // It was, but the place was not; a neighbour's may have been.
    LeftOut,   // It was, and the plan leaves it to the real allocator.
    BySearch,  // It took a search, which may have failed.
  };
  struct Answer {
    Granules offset;
    Found found;
  };

  // The file must outlive it.
  void start(const PlanFile& file);

  // Claims a place that the plan gives a block of this size, at a multiple of `alignment`.
  [[gnu::always_inline]] Answer place(Granules size, Granules alignment, Occupancy& occupancy) {
    history_[++asked_ % kContext] = size;
    if (next_ != loop_.end) [[likely]] {
      const Entry entry = at(next_);
      if (entry.size == size && claim(entry, alignment, occupancy)) [[likely]] {
        ++next_;
        return {entry.offset, Found::Next};
      }
    }
    return place_otherwise(size, alignment, occupancy);
  }

  // Whether the next entry has this size; or, with `nearby`, one near it.
  bool expects(Granules size, bool nearby);

  // The size that was expected at the last call that did not find the next entry; 0 beyond the
  // plan's end.
  Granules last_expected() const { return expected_; }
  std::uint64_t chunks_decoded() const { return decoded_; }

 private:
  static constexpr Position kHeldChunks = 16;

  struct Match {
    Position position = 0;
    Position context = 0;  // How many of the last sizes agree there.
    bool is_by_landmark = false;
  };

  [[gnu::always_inline]] static bool claim(Entry entry, Granules alignment, Occupancy& occupancy) {
    return (entry.offset & (alignment - 1)) == 0 && occupancy.claim({entry.offset, entry.size});
  }

  [[gnu::always_inline]] Entry at(Position position) {
    const Position chunk = position / kChunkEntries;
    if (held_[chunk % kHeldChunks] != chunk + 1) [[unlikely]]
      decode(chunk);
    return entries_[position % (kHeldChunks * kChunkEntries)];
  }

  void decode(Position chunk);
  Answer place_otherwise(Granules size, Granules alignment, Occupancy& occupancy);
  Answer place_among_equals(Position position, Granules alignment, Occupancy& occupancy);
  Answer skip_ahead(Position from, Granules size, Granules alignment, Occupancy& occupancy);
  void go_round(Granules size);
  Position context_at(Position position);
  Match find_near(Position centre, Granules size);
  Match find_by_landmark();
  Match find(Granules size);

  const PlanFile* file_ = nullptr;
  Position next_ = 0;
  Loop loop_{};        // The last that the run went round.
  Position home_ = 0;  // Where the run last left a long stretch of the plan.
  Position skipping_from_ = 0;
  Position skipped_ = 0;  // How far beyond that skip_ahead() has looked.
  std::uint32_t asked_ = 0;
  std::uint32_t asked_at_difference_ = 0;
  Granules expected_ = 0;
  std::uint64_t decoded_ = 0;
  std::array<Granules, kContext> history_{};
  std::array<Position, kHeldChunks> held_{};  // Each chunk's number + 1.
  std::array<Entry, kHeldChunks * kChunkEntries> entries_{};
};

// Searching the plan costs several times what an allocation does. So a thread whose calls are
// seldom foreseen leaves the plan alone for a while, and for longer each time.
class Backoff {
 public:
  // Counts the call.
  bool is_resting() {
    if (rest_ == 0) [[likely]]
      return false;
    --rest_;
    return true;
  }

  void earn() { ++credit_; }

  // `other_calls` are those since the last search that were too small for the plan.
  void spend_on_search(std::uint64_t other_calls) {
    credit_ += static_cast<std::int64_t>(other_calls);
    if (credit_ >= kMostCredit) pause_ = kLeastPause;
    credit_ = std::min(credit_, kMostCredit) - kSearchCost;
    if (credit_ >= 0) return;
    rest_ = pause_ = std::min(pause_ + pause_ / 4, kMostPause);
    credit_ = kCreditAfterRest;
  }

 private:
  static constexpr std::int64_t kSearchCost = 16;
  static constexpr std::int64_t kMostCredit = 1024 * kSearchCost;
  static constexpr std::int64_t kCreditAfterRest = 32 * kSearchCost;
  static constexpr std::uint32_t kLeastPause = 64;
  static constexpr std::uint32_t kMostPause = 8192;

  std::int64_t credit_ = kMostCredit / 2;
  std::uint32_t rest_ = 0;
  std::uint32_t pause_ = kLeastPause;
};

}  // namespace idealloc::replay
