#include "analyzer/heap/heap.h"

#include <unordered_map>

#include "core/jobs/events.h"
#include "gate/sweep/live_ranges.h"
#include "gate/sweep/overlaps.h"

namespace idealloc {
namespace {

// Addresses may carry a tag in their top byte.
constexpr Bytes kAddressMask = (Bytes{1} << 56) - 1;

// The requested bytes of a job, where the real allocator put them.
struct Block {
  Bytes address;
  Bytes size;

  Block(const Table& trace, JobIndex job)
      : address(trace.trace->addresses[job] & kAddressMask),
        size(std::max<Bytes>(trace.requested[job], 1)) {}

  Bytes first_page() const { return address / kPageBytes; }
  Bytes last_page() const { return (address + size - 1) / kPageBytes; }
};

// Only a block's first and last pages can be shared, so only those are kept.
class PageCounter {
 public:
  void count(const Block& block, int sign) {
    const Bytes first = block.first_page();
    const Bytes last = block.last_page();
    Page& start = share(first, sign);
    start.reach = std::max(start.reach, last);
    if (last > first) {
      share(last, sign);
      held_ += sign * (last - first - 1);
    }
    peak_ = std::max(peak_, held_);
  }

  Bytes peak() const { return peak_; }

  Bytes ever() const {
    std::vector<std::pair<Bytes, Bytes>> runs;
    runs.reserve(pages_.size());
    for (const auto& [number, page] : pages_) runs.emplace_back(number, page.reach);
    std::ranges::sort(runs);
    Bytes pages = 0;
    Bytes counted_to = 0;
    for (const auto& [first, last] : runs) {
      const Bytes end = std::max({counted_to, first + 1, last + 1});
      pages += end - std::max(counted_to, first);
      counted_to = end;
    }
    return pages;
  }

 private:
  struct Page {
    std::int64_t users = 0;
    Bytes reach = 0;  // The last page of any block that started in this one.
  };

  Page& share(Bytes number, int sign) {
    auto& [recent_number, page] = recent_[number % kRecentPages];
    if (page == nullptr || recent_number != number) page = &pages_[recent_number = number];
    held_ += page->users == 0 || page->users + sign == 0 ? sign : 0;
    page->users += sign;
    return *page;
  }

  static constexpr Bytes kRecentPages = 4096;

  std::unordered_map<Bytes, Page> pages_;
  std::vector<std::pair<Bytes, Page*>> recent_{kRecentPages};  // Spares most look-ups.
  Bytes held_ = 0;
  Bytes peak_ = 0;
};

std::uint64_t count_collisions(const Table& trace) {
  JobList jobs;
  PackedColumn addresses;
  for (JobIndex job = 0; job < trace.size(); ++job) {
    const Block block(trace, job);
    jobs.push_back({trace.jobs()[job].lower, trace.jobs()[job].upper, block.size});
    addresses.push_back(block.address);
  }
  return find_overlaps(jobs, addresses).pairs;
}

}  // namespace

HeapFigures measure_heap(const Table& trace) {
  PageCounter pages;
  LiveRanges taken;
  bool collided = false;
  Bytes load = 0;  // Only so that sizes whose sum overflows are refused.
  sweep(
      trace.jobs(),
      [&](JobIndex index, const Job& job) {
        const Block block(trace, index);
        load = add_load(load, {job.lower, job.upper, block.size});
        pages.count(block, 1);
        const LiveRanges::Number range = taken.add(block.address, block.address + block.size);
        collided = collided || range == LiveRanges::kCollision;
        return std::pair(block, range);
      },
      [&](const std::pair<Block, LiveRanges::Number>& live, Time) {
        const auto& [block, range] = live;
        load -= block.size;
        pages.count(block, -1);
        if (range != LiveRanges::kCollision) taken.remove(range);
      });
  return {std::min(pages.peak(), kMaxBytes / kPageBytes) * kPageBytes, pages.ever() * kPageBytes,
          collided ? count_collisions(trace) : 0};
}

}  // namespace idealloc
