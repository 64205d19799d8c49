// A huge page is quicker, but is resident as a whole. So one is allowed only where the program has
// been seen to touch nearly all of it, or where small blocks, which it cannot leave untouched, are
// filling it.
#include "tracer/replay/pages.h"

#include <utility>

namespace idealloc::replay {
namespace {

constexpr std::size_t kLargestDenseBlock = 8 << 10;
// Small blocks get a huge page once they have filled this many of its spans, as long as the part of
// such pages that they have yet to fill stays within one huge page and this share of the live
// bytes.
constexpr std::uint8_t kFillsBeforeHuge = 4;
constexpr std::size_t kShareUnfilled = 4;
// Joining pages copies them, which pays only if they are used again and again. So it is considered
// once large blocks have covered a huge page this often, and again each time that has doubled.
constexpr std::uint64_t kCoversBeforeLooking = 4;

std::size_t huge_pages_in(std::size_t bytes) { return (bytes + kHugePage - 1) / kHugePage; }

}  // namespace

std::size_t Pages::record_bytes(std::size_t arena_bytes) {
  return huge_pages_in(arena_bytes) * (sizeof(HugePage) + kSpansInHugePage);
}

Pages::Pages(char* arena, std::size_t bytes, std::uint32_t log_granule, char* records)
    : arena_(arena),
      span_count_(huge_pages_in(bytes) * kSpansInHugePage),
      log_granule_(log_granule),
      spans_(reinterpret_cast<std::uint8_t*>(records)),
      huge_pages_(reinterpret_cast<HugePage*>(records + span_count_)) {}

void Pages::allow_huge(std::size_t page, bool is_allowed) {
  HugePage& huge = huge_pages_[page];
  if (huge.is_advised && huge.is_allowed == is_allowed) return;
  huge.is_advised = true;
  huge.is_allowed = is_allowed;
  allow_huge_pages({arena_ + page * kHugePage, kHugePage}, is_allowed);
}

void Pages::allow_huge_within(std::string_view bytes) {
  const auto start = static_cast<std::size_t>(bytes.data() - arena_);
  const std::size_t end = std::min(start + bytes.size(), span_count_ * kSpanBytes);
  for (std::size_t page = huge_pages_in(start); page < end / kHugePage; ++page)
    allow_huge(page, true);
}

// The spans are of one huge page.
void Pages::make_dirty(std::size_t first, std::size_t end) {
  HugePage& huge = huge_pages_[first / kSpansInHugePage];
  if (huge.dirty_spans == kSpansInHugePage) return;
  for (std::uint8_t& span : std::span(spans_ + first, spans_ + end)) {
    if ((span & kDirty) != 0) continue;
    if ((span & kWasDroppedIdle) != 0) refetched_bytes_ += kSpanBytes;
    span |= kDirty;
    ++huge.dirty_spans;
    dirty_bytes_ += kSpanBytes;
    if (huge.is_filling) unfilled_bytes_ -= kSpanBytes;
  }
}

std::size_t Pages::take_spans(std::size_t start, std::size_t end, bool is_zeroed) {
  const std::size_t before = dirty_bytes_;
  const std::size_t refetched_before = refetched_bytes_;
  const bool is_small = end - start <= kLargestDenseBlock;
  for (std::size_t page = start / kHugePage; page * kHugePage < end; ++page) {
    HugePage& huge = huge_pages_[page];
    const char* const address = arena_ + page * kHugePage;
    const auto seems_dense = [&] {
      if (is_small) {
        return differences_ < kMostDifferences && ++huge.small_fills >= kFillsBeforeHuge &&
               unfilled_bytes_ <= kHugePage + live_bytes_ / kShareUnfilled;
      }
      const std::uint64_t covers_before = huge.covered_bytes / kHugePage;
      huge.covered_bytes +=
          std::min(end, (page + 1) * kHugePage) - std::max(start, page * kHugePage);
      const std::uint64_t covers = huge.covered_bytes / kHugePage;
      return covers > covers_before && covers >= kCoversBeforeLooking &&
             std::has_single_bit(covers) && is_nearly_all_resident(address);
    };
    if (huge.dirty_spans == 0) {
      if (huge.is_allowed && (is_small || is_zeroed)) allow_huge(page, false);
    } else if (!huge.is_allowed && seems_dense()) {
      allow_huge(page, true);
      join_into_huge_page(address);
      huge.is_filling = is_small;
      if (is_small) unfilled_bytes_ += kHugePage - huge.dirty_spans * kSpanBytes;
    }
    const std::size_t first = page * kSpansInHugePage;
    if (huge.is_allowed && !huge.is_filling) {
      make_dirty(first, first + kSpansInHugePage);
    } else {
      make_dirty(std::max(first, start / kSpanBytes),
                 std::min(first + kSpansInHugePage, (end - 1) / kSpanBytes + 1));
    }
  }
  if (end - start > kLargestReusedByGlibc) refetched_bytes_ = refetched_before;
  return dirty_bytes_ - before;
}

void Pages::note_difference() {
  if (differences_ == kMostDifferences || ++differences_ < kMostDifferences) return;
  for (std::size_t page = 0; page < span_count_ / kSpansInHugePage; ++page) {
    if (!std::exchange(huge_pages_[page].is_filling, false)) continue;
    allow_huge(page, false);
    for (std::size_t span = page * kSpansInHugePage; span < (page + 1) * kSpansInHugePage; ++span) {
      if ((spans_[span] & kDirty) == 0) drop_pages({arena_ + span * kSpanBytes, kSpanBytes});
    }
  }
  unfilled_bytes_ = 0;
}

void Pages::drop_spans(std::size_t first, std::size_t end, std::uint8_t state) {
  if (first >= end) return;
  for (std::size_t page = first / kSpansInHugePage; page * kSpansInHugePage < end; ++page) {
    HugePage& huge = huge_pages_[page];
    const std::size_t low = std::max(first, page * kSpansInHugePage);
    const std::size_t high = std::min(end, (page + 1) * kSpansInHugePage);
    if (huge.is_filling) make_dirty(page * kSpansInHugePage, (page + 1) * kSpansInHugePage);
    huge.is_filling = false;
    // The system would fill a partly dropped huge page again.
    if (high - low < kSpansInHugePage) {
      allow_huge(page, false);
    } else if (!huge.is_allowed && is_nearly_all_resident(arena_ + page * kHugePage)) {
      allow_huge(page, true);
    }
    huge.covered_bytes = huge.small_fills = 0;
    for (std::uint8_t& span : std::span(spans_ + low, spans_ + high)) {
      if ((std::exchange(span, state) & kDirty) == 0) continue;
      --huge.dirty_spans;
      dirty_bytes_ -= kSpanBytes;
    }
  }
  drop_pages({arena_ + first * kSpanBytes, (end - first) * kSpanBytes});
}

void Pages::drop(Extent block) {
  drop_spans(((std::size_t{block.start} << log_granule_) + kSpanBytes - 1) / kSpanBytes,
             (std::size_t{block.end()} << log_granule_) / kSpanBytes);
}

void Pages::drop_unless_reused(Extent block) {
  const std::size_t end = (std::size_t{block.end()} << log_granule_) / kSpanBytes;
  std::size_t first = ((std::size_t{block.start} << log_granule_) + kSpanBytes - 1) / kSpanBytes;
  for (std::size_t span = first; span < end; ++span) {
    if ((spans_[span] & kWasDropped) != 0) drop_spans(std::exchange(first, span + 1), span);
  }
  drop_spans(first, end);
}

bool Pages::is_free(std::size_t span, const Occupancy& occupancy) const {
  const auto start = static_cast<Granules>(span * kSpanBytes >> log_granule_);
  const auto size = static_cast<Granules>(kSpanBytes >> log_granule_);
  return occupancy.is_free({start & -Occupancy::kBits, std::max(size, Occupancy::kBits)});
}

std::size_t Pages::drop_idle(std::size_t bytes, const Occupancy& occupancy) {
  std::size_t dropped = 0;
  const auto is_idle = [&](std::size_t span) {
    return (spans_[span] & kDirty) != 0 && is_free(span, occupancy);
  };
  for (std::size_t end = span_count_; end > 0 && dropped < bytes;) {
    if (huge_pages_[(end - 1) / kSpansInHugePage].dirty_spans == 0) {
      end = (end - 1) / kSpansInHugePage * kSpansInHugePage;
      continue;
    }
    // It stops only between huge pages, so as to keep those whole.
    const std::size_t wanted = bytes - dropped;
    std::size_t first = end;
    while (first > 0 && ((end - first) * kSpanBytes < wanted || first % kSpansInHugePage != 0) &&
           is_idle(first - 1))
      --first;
    drop_spans(first, end, kWasDropped | kWasDroppedIdle);
    dropped += (end - first) * kSpanBytes;
    end = std::min(first, end - 1);
  }
  return dropped;
}

void Pages::unmap_free(const Occupancy& occupancy) {
  for (std::size_t first = 0, end = 0; first < span_count_; first = ++end) {
    while (end < span_count_ && is_free(end, occupancy)) ++end;
    unmap_pages({arena_ + first * kSpanBytes, (end - first) * kSpanBytes});
  }
  span_count_ = dirty_bytes_ = 0;
}

}  // namespace idealloc::replay
