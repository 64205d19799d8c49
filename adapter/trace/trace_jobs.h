// Turns a trace's events into jobs. Time counts the births and deaths so far.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "adapter/table/read_options.h"
#include "adapter/table/table.h"
#include "adapter/trace/live_blocks.h"
#include "tracer/format/trace.h"

namespace idealloc {

class TraceJobs {
 public:
  explicit TraceJobs(const ReadOptions& options) : options_(options) {
    info_.has_usable_sizes = options.usable_sizes;
    info_.has_details = options.trace_details;
  }

  // Whether an allocator could have caused it.
  static bool is_possible(const trace::Event& event) {
    using trace::Tag;
    constexpr int kMaxSizeBits = 56;
    if (event.tag == Tag::AllocateAligned && event.log_alignment >= kMaxSizeBits) return false;
    if (trace::allocates(event.tag)) return event.size >> kMaxSizeBits == 0;
    if (trace::is_mapping(event.tag)) return (event.address >> 1 | event.size) >> kMaxSizeBits == 0;
    if (trace::is_clock(event.tag)) return event.address >> kMaxSizeBits == 0;
    return event.tag == Tag::Trim || event.tag == Tag::ThreadEnd || event.tag == Tag::Free ||
           event.tag == Tag::Keep || event.tag == Tag::Fail;
  }

  // The events are possible. It leaves the process, the stacks, the modules and the scans of info()
  // alone, so another thread may work on those meanwhile.
  void add(std::span<const trace::Event> events);

  TraceInfo& info() { return info_; }
  Table finish(std::string name);

 private:
  void allocate(const trace::Event& event);
  void free(std::uint64_t address);
  void keep(std::uint64_t address);
  void add_other_than_block(const trace::Event& event);
  void set_upper(JobIndex job, Time upper);

  ReadOptions options_;
  TraceInfo info_;
  // Most jobs die young, so the latest wait unpacked. A job's `upper` means nothing while it is
  // live.
  JobList packed_;
  std::vector<Job> latest_;
  ColumnWriter requested_;
  ColumnWriter addresses_;
  ColumnWriter slacks_;
  ColumnWriter stacks_;
  ColumnWriter threads_;
  LiveBlocks live_;
  std::vector<JobIndex> displaced_;  // Live, but their addresses were taken over.
  Time now_ = 0;
  bool any_aligned_ = false;

  // Each thread's last free, which a failed realloc undoes.
  std::uint32_t thread_ = 0;
  JobIndex last_freed_ = kNoRow;
  std::unordered_map<std::uint32_t, JobIndex> others_last_freed_;
  // The marks that wait for the end of a thread's realloc, with that thread.
  std::vector<std::pair<std::uint32_t, std::size_t>> marks_in_realloc_;
};

}  // namespace idealloc
