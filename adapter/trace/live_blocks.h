#pragma once

#include <cstdint>
#include <vector>

#include "adapter/table/table.h"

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

}  // namespace idealloc
