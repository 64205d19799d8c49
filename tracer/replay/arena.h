// The memory that planned blocks come from.
#pragma once

#include <atomic>

#include "tracer/format/replay_report.h"
#include "tracer/replay/ceiling.h"

namespace idealloc::replay {

// One thread at a time may use it, but for the methods that say otherwise. Before map(), it is all
// zeros, and has no room for any block.
class Arena {
 public:
  // Below this, freeing a block never returns its pages at once.
  static constexpr std::size_t kLargeBlock = 1 << 20;

  // Gives the reason if it does not.
  Stop map(const Header& header);
  bool is_mapped() const { return bytes_.load(std::memory_order_relaxed) != 0; }

  // Any thread may call these; the last three for a block of its own.
  [[gnu::always_inline]] bool holds(const void* block) const {
    const std::size_t bytes = bytes_.load(std::memory_order_acquire);
    return distance_to(block) < bytes && (!is_given_back_.load(std::memory_order_acquire) ||
                                          occupancy_.is_used(offset_of(block)));
  }
  // The program is about to protect, lock or advise on these bytes, which may be anywhere.
  void note_page_state(const void* start, std::size_t bytes);
  Granules offset_of(const void* block) const {
    return static_cast<Granules>(distance_to(block) >> log_granule_);
  }
  Extent extent_of(const void* block) const {
    return {offset_of(block), occupancy_.size_at(offset_of(block))};
  }
  std::string_view bytes_of(Extent block) const { return pages_.bytes_of(block); }

  Occupancy& occupancy() { return occupancy_; }
  std::size_t idle_bytes() const { return pages_.idle_bytes(); }
  std::size_t refetched_bytes() const { return pages_.refetched_bytes(); }
  // Of the blocks up to kLargestReusedByGlibc.
  std::size_t largest_freed() const { return largest_freed_; }

  // For a block that has just been claimed in occupancy(). Returns as Ceiling::expect() does.
  [[gnu::always_inline]] bool take(Extent block, bool is_zeroed) {
    const std::size_t fresh = pages_.take(block, is_zeroed);
    return fresh > 0 &&
           ceiling_.expect(fresh, std::min(fresh, bytes_of(block).size()), pages_, occupancy_);
  }

  // Does nothing unless a block starts there.
  [[gnu::always_inline]] void release(Granules start) {
    const Extent block = occupancy_.release(start);
    if (block.size >= least_with_pages_) [[unlikely]]
      return release_pages(block);
    pages_.give_back(block);
  }

  // For a block that has been released in occupancy(), and whose bytes have moved.
  void forget(Extent block) { pages_.give_back(block); }
  // Frees the end of a block.
  void shrink(Extent block, Granules size);
  void allow_huge_within(std::string_view bytes) { pages_.allow_huge_within(bytes); }
  void note_difference() { pages_.note_difference(); }
  bool has_page_state(Extent block) const;

  // The program gets `promised` bytes from elsewhere; or with 0, may have got some.
  void make_room(std::size_t promised);
  bool drop_idle() { return pages_.drop_idle(SIZE_MAX, occupancy_) > 0; }
  // No more blocks will be put here, so each block's pages go when it does.
  void retire() { is_retired_ = true; }
  // The same, and the free parts' addresses go back to the system. Returns false if they have
  // already.
  bool give_back();

 private:
  std::size_t distance_to(const void* block) const {
    return reinterpret_cast<std::uintptr_t>(block) - start_.load(std::memory_order_relaxed);
  }
  void release_pages(Extent block);

  std::atomic<std::uintptr_t> start_{};
  std::atomic<std::size_t> bytes_{};  // It is set last.
  std::atomic<bool> is_given_back_{};
  std::uint32_t log_granule_ = 0;
  Granules least_with_pages_ = 0;  // A smaller block holds no whole page.
  // The bytes whose pages the program has changed lie between these.
  std::atomic<std::size_t> changed_from_{};
  std::atomic<std::size_t> changed_to_{};

  // What follows is written all the time, so it keeps off the cache line of the above.
  alignas(64) Occupancy occupancy_;
  Pages pages_;
  Ceiling ceiling_;
  std::size_t largest_freed_ = 0;
  bool is_retired_ = false;
};

}  // namespace idealloc::replay
