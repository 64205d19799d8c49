#include "core/jobs/job_list.h"

namespace idealloc {

void JobList::append(std::span<const Job> jobs) {
  Time last_lower = last_lower_;
  bool is_in_order = is_in_birth_order_;
  bool has_empty = has_empty_job_;
  for (const Job& job : jobs) {
    is_in_order &= std::exchange(last_lower, job.lower) <= job.lower;
    has_empty |= job.size == 0;
  }
  last_lower_ = last_lower;
  is_in_birth_order_ = is_in_order;
  has_empty_job_ = has_empty;
  lowers_.append(jobs, [](const Job& job) { return job.lower; });
  lifespans_.append(jobs, [](const Job& job) {
    return static_cast<std::int64_t>(distance(job.lower, job.upper));
  });
  sizes_.append(jobs, [](const Job& job) { return job.size; });
  alignments_.append(jobs, [](const Job& job) { return job.alignment; });
}

void JobList::append(JobList&& other) {
  if (other.empty()) return;
  is_in_birth_order_ &= other.is_in_birth_order_ && last_lower_ <= other.lowers_[0];
  has_empty_job_ |= other.has_empty_job_;
  last_lower_ = other.last_lower_;
  lowers_.append(std::move(other.lowers_));
  lifespans_.append(std::move(other.lifespans_));
  sizes_.append(std::move(other.sizes_));
  alignments_.append(std::move(other.alignments_));
}

Bytes JobList::total_bytes() const {
  __uint128_t total = 0;
  for (const PackedColumn* column : {&sizes_, &alignments_}) {
    column->for_each_run([&](Bytes bytes, std::size_t rows) {
      total += __uint128_t{static_cast<std::uint64_t>(bytes)} * rows;
    });
  }
  return static_cast<Bytes>(std::min<__uint128_t>(total, kMaxBytes));
}

// A block's width limits how far its lifespans can be from its first one.
bool JobList::may_be_live(Time time, std::size_t first, std::size_t end) const {
  if (!is_in_birth_order_) return true;
  if (lowers_[first] > time) return false;
  const Time last_birth = lowers_[end - 1];
  if (last_birth >= time) return true;
  const PackedColumn::View lifespans = lifespans_.view_around(first);
  const std::uint64_t needed = distance(last_birth, time);
  return needed <= lifespans.base || needed - lifespans.base <= lifespans.mask / 2 ||
         static_cast<std::int64_t>(lifespans.base) < 0 || lifespans.width == sizeof needed;
}

}  // namespace idealloc
