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

}  // namespace idealloc
