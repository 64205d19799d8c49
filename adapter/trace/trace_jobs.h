// Turns a trace's events into jobs. Time counts the births and deaths so far.
#pragma once

#include <cstdint>
#include <unordered_map>
#include <vector>

#include "adapter/table/read_options.h"
#include "adapter/table/table.h"
#include "tracer/format/trace.h"

namespace idealloc {

// The job at each live address. Conversion spends most of its time here, hence a flat table.
class LiveBlocks {
 public:
  // Returns the job that was there, or kNoRow.
  JobIndex put(std::uint64_t address, JobIndex job) {
    if (2 * count_ >= slots_.size()) grow();
    Slot& slot = slots_[find(address)];
    const JobIndex previous = slot.job;
    count_ += previous == kNoRow ? 1 : 0;
    slot = {address, job};
    return previous;
  }

  // Removes and returns the job, or kNoRow.
  JobIndex take(std::uint64_t address) {
    std::size_t hole = find(address);
    const JobIndex job = slots_[hole].job;
    if (job == kNoRow) return job;
    --count_;
    // Every later entry of the run that could not be found past the hole moves into it.
    for (std::size_t at = wrap(hole + 1); slots_[at].job != kNoRow; at = wrap(at + 1)) {
      if (wrap(at - home(slots_[at].address)) < wrap(at - hole)) continue;
      slots_[hole] = slots_[at];
      hole = at;
    }
    slots_[hole].job = kNoRow;
    return job;
  }

  void prefetch(std::uint64_t address) const { __builtin_prefetch(&slots_[home(address)]); }

  std::vector<JobIndex> all() const {
    std::vector<JobIndex> jobs;
    for (const Slot& slot : slots_) {
      if (slot.job != kNoRow) jobs.push_back(slot.job);
    }
    return jobs;
  }

 private:
  struct Slot {
    std::uint64_t address = 0;
    JobIndex job = kNoRow;
  };

  std::size_t wrap(std::size_t at) const { return at & (slots_.size() - 1); }
  std::size_t home(std::uint64_t address) const {
    address *= 0x9e3779b97f4a7c15;
    return wrap((address ^ address >> 32) * 0x9e3779b97f4a7c15 >> 32);
  }

  std::size_t find(std::uint64_t address) const {
    std::size_t at = home(address);
    while (slots_[at].job != kNoRow && slots_[at].address != address) at = wrap(at + 1);
    return at;
  }

  void grow() {
    std::vector<Slot> old(2 * slots_.size());
    old.swap(slots_);
    for (const Slot& slot : old) {
      if (slot.job != kNoRow) slots_[find(slot.address)] = slot;
    }
  }

  std::vector<Slot> slots_ = std::vector<Slot>(1024);
  std::size_t count_ = 0;
};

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
    return event.tag == Tag::Trim || event.tag == Tag::Free || event.tag == Tag::Keep ||
           event.tag == Tag::Fail;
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
