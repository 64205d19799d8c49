#include "core/jobs/job_list.h"

namespace idealloc {

void JobList::append(std::span<const Job> jobs) {
  std::vector<std::int64_t> values;
  while (!jobs.empty()) {
    const auto own = jobs.first(
        std::min(jobs.size(), PackedColumn::kBlockRows - size() % PackedColumn::kBlockRows));
    jobs = jobs.subspan(own.size());
    values.resize(own.size());
    const auto add = [&](PackedColumn& column, auto field) {
      std::ranges::transform(own, values.begin(), field);
      column.append(values);
    };
    add(lowers_, &Job::lower);
    is_in_birth_order_ =
        is_in_birth_order_ && values[0] >= last_lower_ && std::ranges::is_sorted(values);
    last_lower_ = values.back();
    add(lifespans_,
        [](const Job& job) { return static_cast<std::int64_t>(distance(job.lower, job.upper)); });
    add(sizes_, &Job::size);
    has_empty_job_ |= std::ranges::count(values, 0) > 0;
    add(alignments_, &Job::alignment);
  }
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
