// Turns a trace's events into jobs. Time counts the births and deaths so far.
#pragma once

#include <unordered_map>

#include "adapter/table/read_options.h"
#include "adapter/trace/live_blocks.h"
#include "tracer/format/format.h"

namespace idealloc {

class TraceJobs {
 public:
  explicit TraceJobs(const ReadOptions& options) : options_(options) {
    info_.has_usable_sizes = options.usable_sizes;
    info_.has_details = options.trace_details;
  }

  // Returns false for an event that no allocator could have caused.
  bool add(const trace::Event& event);

  TraceInfo& info() { return info_; }
  Table finish(std::string name);

 private:
  bool allocate(const trace::Event& event);
  void free(std::uint64_t address);
  void keep(std::uint64_t address);

  ReadOptions options_;
  TraceInfo info_;
  JobList jobs_;  // `upper` equals `lower` while a job is live.
  PackedColumn requested_;
  LiveBlocks live_;
  Time now_ = 0;
  bool any_aligned_ = false;

  // Each thread's last free, which a failed realloc undoes.
  std::uint32_t thread_ = 0;
  JobIndex last_freed_ = kNoRow;
  std::unordered_map<std::uint32_t, JobIndex> others_last_freed_;
};

}  // namespace idealloc
