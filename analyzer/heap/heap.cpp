#include "analyzer/heap/heap.h"

#include <unordered_map>

#include "core/system/parallel.h"
#include "core/validator/live_ranges.h"
#include "core/validator/overlaps.h"

namespace idealloc {
namespace {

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

// Each is a first page, and the one after its last.
using PageRuns = std::vector<std::pair<Bytes, Bytes>>;

// The same pages, each in one run only.
PageRuns joined(PageRuns runs) {
  std::ranges::sort(runs);
  PageRuns apart;
  for (const auto& [first, end] : runs) {
    if (apart.empty() || first > apart.back().second) apart.emplace_back(first, end);
    apart.back().second = std::max(apart.back().second, end);
  }
  return apart;
}

// Only a block's first and last pages can be shared, so only those are kept.
class PageCounter {
 public:
  struct Page {
    std::int64_t users = 0;
    Bytes reach = 0;  // The last page of any block that started in this one.
  };
  // The pages of one block.
  struct Held {
    Page* first;
    Page* last;  // Null if it has one.
    Bytes between;
  };

  [[gnu::always_inline]] Held add(const Block& block) {
    const Bytes first = block.first_page();
    const Bytes last = block.last_page();
    Held pages{share(first), nullptr, 0};
    if (last > first) {
      pages = {pages.first, share(last), last - first - 1};
      pages.first->reach = std::max(pages.first->reach, last);
      held_ += pages.between;
    }
    peak_ = std::max(peak_, held_);
    return pages;
  }

  void remove(const Held& pages) {
    held_ -= --pages.first->users == 0 ? 1 : 0;
    if (pages.last != nullptr) held_ -= pages.between + (--pages.last->users == 0 ? 1 : 0);
  }

  Bytes peak() const { return peak_; }

  // Together, they cover the pages that were ever held.
  PageRuns runs() const {
    PageRuns runs;
    runs.reserve(pages_.size());
    for (const auto& [number, page] : pages_)
      runs.emplace_back(number, std::max(number, page.reach) + 1);
    return joined(std::move(runs));
  }

 private:
  [[gnu::always_inline]] Page* share(Bytes number) {
    auto& [recent_number, page] = recent_[static_cast<std::size_t>(number) % kRecentPages];
    if (page == nullptr || recent_number != number) [[unlikely]]
      page = &pages_[recent_number = number];
    held_ += page->users++ == 0 ? 1 : 0;
    return page;
  }

  static constexpr std::size_t kRecentPages = 4096;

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

struct StretchFigures {
  Bytes peak_pages = 0;
  PageRuns ever_held;
  bool has_collision = false;
};

StretchFigures measure_stretch(const Table& trace, const Order& order, const Stretch& stretch) {
  struct Live {
    PageCounter::Held pages;
    Bytes size;
    LiveRanges::Number range;
  };
  PageCounter pages;
  LiveRanges taken;
  bool collided = false;
  Bytes load = 0;  // Only so that sizes whose sum overflows are refused.
  const auto enter = [&](JobIndex index, const Job& job) __attribute__((always_inline)) {
    const Block block(trace, index);
    load = add_load(load, {job.lower, job.upper, block.size});
    const LiveRanges::Number range = taken.add(block.address, block.address + block.size);
    collided = collided || range == LiveRanges::kCollision;
    return Live{pages.add(block), block.size, range};
  };
  sweep(trace.jobs(), order, stretch, enter, enter, [&](const Live& live, Time) {
    load -= live.size;
    pages.remove(live.pages);
    if (live.range != LiveRanges::kCollision) taken.remove(live.range);
  });
  return {pages.peak(), pages.runs(), collided};
}

Bytes bytes_of_pages(Bytes pages) { return std::min(pages, kMaxBytes / kPageBytes) * kPageBytes; }

}  // namespace

Allocator allocator_of(const TracedProcess& process) {
  const std::string_view name =
      std::string_view(process.allocator).substr(process.allocator.rfind('/') + 1);
  if (name.starts_with("libc.so")) return Allocator::Glibc;
  if (name.starts_with("libjemalloc")) return Allocator::Jemalloc;
  if (name.starts_with("libmimalloc")) return Allocator::Mimalloc;
  return name.starts_with("libtcmalloc") ? Allocator::Tcmalloc : Allocator::Unknown;
}

HeapFigures measure_heap(const Table& trace, JobIndex shortest_stretch) {
  const Order order = birth_order(trace.jobs());
  const std::vector<Stretch> stretches = cut_into_stretches(trace.jobs(), order, shortest_stretch);
  std::vector<StretchFigures> parts(stretches.size());
  parallel_for(parts.size(),
               [&](std::size_t at) { parts[at] = measure_stretch(trace, order, stretches[at]); });
  StretchFigures whole;
  for (const StretchFigures& part : parts) {
    whole.peak_pages = std::max(whole.peak_pages, part.peak_pages);
    whole.ever_held.insert(whole.ever_held.end(), part.ever_held.begin(), part.ever_held.end());
    whole.has_collision |= part.has_collision;
  }
  Bytes ever = 0;
  for (const auto& [first, end] : joined(std::move(whole.ever_held))) ever += end - first;
  return {bytes_of_pages(whole.peak_pages), bytes_of_pages(ever),
          whole.has_collision ? count_collisions(trace) : 0};
}

}  // namespace idealloc
