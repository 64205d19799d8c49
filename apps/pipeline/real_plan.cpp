#include "apps/pipeline/real_plan.h"

#include <bit>
#include <boost/icl/interval_set.hpp>
#include <map>

#include "adapter/table/checked_table.h"
#include "analyzer/heap/heap.h"

namespace idealloc {

PackedColumn real_plan_below(const Table& table, Bytes makespan) {
  if (!table.trace || table.trace->addresses.size() != table.size() || !table.problem.pins.empty())
    return {};
  const auto address_of = [&](JobIndex job) { return table.trace->addresses[job] & kAddressMask; };

  // Most heaps pass the makespan early, so the pages are counted now and then.
  boost::icl::interval_set<Bytes> pages;
  std::vector<std::pair<Bytes, Bytes>> recent(4096);  // Spares most insertions.
  for (std::size_t job = 0, inserted = 0; job < table.size(); ++job) {
    const Bytes address = address_of(static_cast<JobIndex>(job));
    const Bytes first = address / kPageBytes;
    const Bytes end = (address + table.jobs()[job].size + kPageBytes - 1) / kPageBytes;
    auto& known = recent[first % recent.size()];
    if (known.first == first && known.second >= end) continue;
    known = {first, end};
    pages.add(boost::icl::interval<Bytes>::right_open(first, end));
    if (++inserted % (1024 + 4 * pages.iterative_size() / 1024 * 1024) == 0 &&
        std::cmp_greater(boost::icl::length(pages), makespan / kPageBytes + 1))
      return {};
  }

  std::map<Bytes, Bytes> shifts;  // By the end of each run of pages.
  Bytes used = 0;
  for (const auto& run : pages) {
    shifts[run.upper() * kPageBytes] = (run.lower() - used) * kPageBytes;
    used += run.upper() - run.lower();
  }
  if (used > makespan / kPageBytes + 1) return {};
  ColumnWriter writer;
  for (JobIndex job = 0; job < table.size(); ++job) {
    // A trace's offsets serve as addresses, with no column to say so.
    if (!table.trace->has_usable_sizes && address_of(job) % alignof(std::max_align_t) != 0)
      return {};
    writer.push_back(address_of(job) - shifts.upper_bound(address_of(job))->second);
  }
  PackedColumn offsets = writer.finish();
  return makespan_of(table.jobs(), offsets) < makespan && find_offences(table, offsets).empty()
             ? offsets
             : PackedColumn();
}

}  // namespace idealloc
