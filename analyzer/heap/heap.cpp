#include "analyzer/heap/heap.h"

#include <unordered_map>

#include "analyzer/checks/overlaps.h"
#include "core/events.h"

namespace idealloc {
namespace {

// Addresses may carry a tag in their top byte.
constexpr std::uint64_t kAddressMask = (std::uint64_t{1} << 56) - 1;

struct Blocks {
  std::vector<Job> jobs;
  std::vector<Bytes> addresses;

  Bytes first_page(JobIndex job) const { return addresses[job] / kPageBytes; }
  Bytes last_page(JobIndex job) const { return (addresses[job] + jobs[job].size - 1) / kPageBytes; }
};

// Only a block's first and last pages can be shared.
Bytes peak_pages(const Blocks& blocks) {
  std::unordered_map<Bytes, std::int64_t> users;
  Bytes pages = 0;
  Bytes peak = 0;
  const auto count = [&](JobIndex job, int sign) {
    const auto share = [&](Bytes page) {
      std::int64_t& own = users[page];
      pages += own == 0 || own + sign == 0 ? sign : 0;
      own += sign;
    };
    const Bytes first = blocks.first_page(job);
    const Bytes last = blocks.last_page(job);
    share(first);
    if (last > first) {
      share(last);
      pages += sign * (last - first - 1);
    }
    peak = std::max(peak, pages);
  };
  traverse_events(
      blocks.jobs, [&](JobIndex job) { count(job, 1); }, [&](JobIndex job) { count(job, -1); });
  return peak;
}

Bytes pages_ever(const Blocks& blocks) {
  Bytes pages = 0;
  Bytes counted_to = 0;
  for (const JobIndex job :
       order_by(blocks.jobs.size(), [&](JobIndex at) { return blocks.first_page(at); })) {
    const Bytes end = std::max(counted_to, blocks.last_page(job) + 1);
    pages += end - std::max(counted_to, blocks.first_page(job));
    counted_to = end;
  }
  return pages;
}

}  // namespace

HeapFigures measure_heap(const Table& trace) {
  Blocks blocks{trace.jobs(), {}};
  blocks.addresses.reserve(trace.size());
  for (JobIndex job = 0; job < trace.size(); ++job) {
    blocks.jobs[job].size = std::max<Bytes>(trace.requested[job], 1);
    blocks.addresses.push_back(static_cast<Bytes>(trace.trace->blocks[job].address & kAddressMask));
  }
  find_peak(blocks.jobs);  // Refuses sizes whose sum overflows.
  return {std::min(peak_pages(blocks), kMaxBytes / kPageBytes) * kPageBytes,
          pages_ever(blocks) * kPageBytes, find_overlaps(blocks.jobs, blocks.addresses).pairs};
}

}  // namespace idealloc
