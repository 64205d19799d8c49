#include "tracer/replay/arena.h"

#include <unistd.h>

#include <functional>

namespace idealloc::replay {
namespace {

// Under a limit, address space that the arena holds but does not use could make the program fail.
constexpr std::uint64_t kMostShareOfLimit = 8;
constexpr std::size_t kBlockWorthMeasuring = 64 << 10;

template <typename Before>
void extend(std::atomic<std::size_t>& bound, std::size_t value, Before before) {
  for (std::size_t old = bound; before(value, old) && !bound.compare_exchange_weak(old, value);)
    continue;
}

}  // namespace

Stop Arena::map(const Header& header) {
  const std::size_t bytes = (header.arena_bytes + kHugePage - 1) / kHugePage * kHugePage;
  const std::size_t alignment = std::max<std::size_t>(header.alignment, kHugePage);
  const std::size_t granules = bytes >> header.log_granule;
  const std::size_t word_bytes = Occupancy::words_for(granules) * sizeof(Occupancy::Word);
  const std::size_t before_groups = bytes + word_bytes + Pages::record_bytes(bytes);
  if (bytes + alignment > address_space_limit() / kMostShareOfLimit) return Stop::Limit;
  const std::size_t with_records = before_groups + Occupancy::groups_for(granules);
  char* start = map_zeros(with_records, alignment);
  if (start == nullptr || bytes == 0) return Stop::NoRoom;
  allow_huge_pages({start + bytes, with_records - bytes}, false);  // They are touched sparsely.
  log_granule_ = header.log_granule;
  least_with_pages_ = std::max(static_cast<Granules>(getpagesize()) >> log_granule_, 1U);
  occupancy_ = {reinterpret_cast<Occupancy::Word*>(start + bytes),
                reinterpret_cast<Occupancy::Group*>(start + before_groups),
                static_cast<Granules>(header.arena_bytes >> log_granule_)};
  pages_ = {start, bytes, log_granule_, start + bytes + word_bytes};
  changed_from_ = SIZE_MAX;
  start_ = reinterpret_cast<std::uintptr_t>(start);
  bytes_ = bytes;
  return Stop::None;
}

void Arena::note_page_state(const void* start, std::size_t bytes) {
  const std::size_t arena_bytes = bytes_;
  const std::size_t from = distance_to(start);
  if (from >= arena_bytes) return;
  extend(changed_from_, from, std::less{});
  extend(changed_to_, from + std::min(bytes, arena_bytes), std::greater{});
}

bool Arena::has_page_state(Extent block) const {
  return std::size_t{block.start} << log_granule_ < changed_to_ &&
         std::size_t{block.end()} << log_granule_ > changed_from_;
}

void Arena::release_pages(Extent block) {
  const std::string_view bytes = bytes_of(block);
  if (is_given_back_) return unmap_pages(bytes);
  if (bytes.size() >= kBlockWorthMeasuring && !is_retired_) ceiling_.note_peak(pages_);
  if (bytes.size() <= kLargestReusedByGlibc)
    largest_freed_ = std::max(largest_freed_, bytes.size());
  pages_.give_back(block);
  if (has_page_state(block)) {
    renew_pages(bytes);
    pages_.drop(block);
  } else if (is_retired_) {
    pages_.drop(block);
  } else if (bytes.size() >= kLargeBlock) {
    pages_.drop_unless_reused(block);
  }
}

void Arena::shrink(Extent block, Granules size) {
  occupancy_.release(block.start);
  occupancy_.claim({block.start, size});
  if (occupancy_.claim({block.start + size, block.size - size})) release(block.start + size);
}

void Arena::make_room(std::size_t promised) {
  if (is_given_back_ || idle_bytes() < Ceiling::kStep) return;
  if (promised > 0) {
    ceiling_.expect(promised, promised, pages_, occupancy_);
  } else {
    ceiling_.enforce(pages_, occupancy_);
  }
}

bool Arena::give_back() {
  if (is_given_back_.exchange(true)) return false;
  pages_.unmap_free(occupancy_);
  return true;
}

}  // namespace idealloc::replay
