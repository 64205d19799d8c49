#include "core/validator/live_ranges.h"

#include <algorithm>
#include <utility>

namespace idealloc {

std::size_t SortedRanges::Page::rank(Bytes address) const {
  if (count == 0) return 0;
  std::size_t first = 0;
  for (std::size_t left = count; left > 1; left -= left / 2)
    first += highs[first + left / 2 - 1] <= address ? left / 2 : 0;
  return first + (highs[first] <= address ? 1 : 0);
}

SortedRanges::Page& SortedRanges::page_of(Bytes high) {
  if (high <= below_recent_ || high > recent_->first) {
    recent_ = pages_.lower_bound(high);
    const Page& page = recent_->second;
    below_recent_ = std::min(high, page.count == 0 ? high : page.highs[0]) - 1;
  }
  return recent_->second;
}

void SortedRanges::split_recent() {
  constexpr std::size_t kHalf = kPageRanges / 2;
  Page& upper = recent_->second;
  below_recent_ = upper.highs[kHalf - 1];
  pages_.emplace_hint(recent_, below_recent_, upper)->second.count = upper.count = kHalf;
  std::copy_n(&upper.highs[kHalf], kHalf, upper.highs.begin());
  std::copy_n(&upper.numbers[kHalf], kHalf, upper.numbers.begin());
}

std::uint32_t SortedRanges::first_above(Bytes address) {
  const Page& page = page_of(address + 1);
  if (const std::size_t at = page.rank(address); at < page.count) return page.numbers[at];
  const auto after = std::next(recent_);
  return after == pages_.end() || after->second.count == 0 ? kNone : after->second.numbers[0];
}

void SortedRanges::add(Bytes high, std::uint32_t number) {
  Page& page = page_of(high);
  const std::size_t at = page.rank(high);
  std::copy_backward(page.highs.begin() + at, page.highs.begin() + page.count,
                     page.highs.begin() + page.count + 1);
  std::copy_backward(page.numbers.begin() + at, page.numbers.begin() + page.count,
                     page.numbers.begin() + page.count + 1);
  page.highs[at] = high;
  page.numbers[at] = number;
  if (++page.count == kPageRanges) split_recent();
}

void SortedRanges::remove(Bytes high) {
  Page& page = page_of(high);
  const std::size_t after = page.rank(high);
  std::copy(page.highs.begin() + after, page.highs.begin() + page.count,
            page.highs.begin() + after - 1);
  std::copy(page.numbers.begin() + after, page.numbers.begin() + page.count,
            page.numbers.begin() + after - 1);
  if (--page.count == 0 && recent_->first != kMaxBytes) recent_ = pages_.erase(recent_);
}

void LiveRanges::forget(Number number) {
  sorted_.remove(ranges_[number].high);
  ranges_[number] = {};
  unused_.push_back(number);
}

LiveRanges::Number LiveRanges::add_anew(Bytes low, Bytes high, Number& recent) {
  for (Number met = 0;
       (met = sorted_.first_above(low)) != SortedRanges::kNone && ranges_[met].low < high;) {
    Range& range = ranges_[met];
    if (range.live_high > low) return kCollision;
    if (range.is_live()) {
      sorted_.remove(std::exchange(range.high, range.live_high));
      sorted_.add(range.high, met);
    } else {
      forget(met);
    }
  }
  // Memory is to follow the live jobs, even if no address is ever used again.
  most_live_ = std::max(most_live_, ++live_);
  if (unused_.empty() && ranges_.size() > 2 * most_live_ + recent_.size()) {
    for (Number number = 1; number < ranges_.size(); ++number) {
      if (!ranges_[number].is_live()) forget(number);
    }
  }
  if (unused_.empty()) {
    unused_.push_back(static_cast<Number>(ranges_.size()));
    ranges_.emplace_back();
  }
  recent = unused_.back();
  unused_.pop_back();
  ranges_[recent] = {low, high, high};
  sorted_.add(high, recent);
  return recent;
}

}  // namespace idealloc
