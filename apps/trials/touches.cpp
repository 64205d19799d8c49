#include "apps/trials/touches.h"

#include <algorithm>
#include <bit>

namespace idealloc {

Touches::Usage& Touches::usage_of(Bytes size) {
  const auto shift = std::bit_width(static_cast<std::uint64_t>(size) >> 3);
  return usages_[4 * shift + (size >> shift) % 4];
}

void Touches::learn_from(const Block& block) {
  Usage& usage = usage_of(block.size);
  usage.touched += static_cast<double>(block.touched);
  usage.requested += static_cast<double>(block.size);
}

// The pages at a block's ends say nothing, since its neighbours may have touched them.
Bytes Touches::resident_bytes(std::uint32_t scan, const Block& block) {
  if (std::exchange(decoded_scan_, scan) != scan) {
    runs_ = samples_.runs_of(samples_.scans[scan]);
    pages_before_ = {0};
    for (const PageRun& run : runs_)
      pages_before_.push_back(pages_before_.back() + run.end - run.first);
  }
  const auto resident_before = [&](Bytes page) {
    const auto run = std::ranges::upper_bound(runs_, page, {}, &PageRun::end);
    return pages_before_[run - runs_.begin()] +
           (run != runs_.end() ? std::max<Bytes>(page - run->first, 0) : 0);
  };
  const Bytes page = samples_.page_bytes;
  const Bytes first = (block.address + page - 1) / page;
  const Bytes end = std::max((block.address + block.size) / page, first);
  const Bytes resident = resident_before(end) - resident_before(first);
  return resident == end - first ? block.size : (first + resident) * page - block.address;
}

Bytes Touches::on_birth(std::uint32_t block, Bytes address, const Job& requested) {
  const std::vector<ClockMark>& marks = samples_.marks;
  while (next_mark_ < marks.size() && (marks[next_mark_].time <= requested.lower ||
                                       marks[next_mark_].scan == ClockMark::kNoScan))
    ++next_mark_;
  if (next_mark_ == marks.size() || marks[next_mark_].time > requested.upper) {
    const Usage& usage = usage_of(requested.size);
    const double share = usage.requested > 0 ? usage.touched / usage.requested : 1;
    return std::min(
        {static_cast<Bytes>(share * static_cast<double>(requested.size)), requested.size, most_});
  }
  Block seen{address, requested.size, 0};
  const Bytes resident = resident_bytes(marks[next_mark_].scan, seen);
  seen.touched = std::min(resident, step_);
  if (seen.touched < resident) applied_scan_ = ClockMark::kNoScan;
  if (seen.touched < seen.size) {
    partly_touched_[block] = seen;
  } else {
    learn_from(seen);
  }
  return seen.touched;
}

void Touches::on_death(std::uint32_t block) {
  if (const auto gone = partly_touched_.extract(block)) learn_from(gone.mapped());
}

void Touches::on_scan(std::uint32_t scan, const Touch& touch) {
  if (std::exchange(applied_scan_, scan) == scan) return;
  for (auto at = partly_touched_.begin(); at != partly_touched_.end();) {
    auto& [number, block] = *at++;
    const Bytes resident = resident_bytes(scan, block);
    if (resident > block.touched) touch(number, std::exchange(block.touched, resident), resident);
    if (block.touched == block.size) on_death(number);
  }
}

}  // namespace idealloc
