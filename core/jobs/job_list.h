// Jobs as packed columns: those of a real trace take about 8 bytes each.
#pragma once

#include <algorithm>

#include "core/jobs/job.h"
#include "core/jobs/packed_column.h"

namespace idealloc {

class JobList {
 public:
  using value_type = Job;

  JobList() = default;
  explicit JobList(std::span<const Job> jobs) { append(jobs); }

  std::size_t size() const { return lowers_.size(); }
  bool empty() const { return lowers_.empty(); }
  bool is_in_birth_order() const { return is_in_birth_order_; }
  bool has_empty_job() const { return has_empty_job_; }
  const PackedColumn& sizes() const { return sizes_; }
  const PackedColumn& alignments() const { return alignments_; }
  // The sum of all sizes and alignments, which are not negative; at most kMaxBytes.
  Bytes total_bytes() const;
  RowIterator<JobList> begin() const { return {*this, 0}; }
  RowIterator<JobList> end() const { return {*this, size()}; }

  // Inlined, it reads only the columns that are used.
  [[gnu::always_inline]] Job operator[](std::size_t job) const {
    const Time lower = lowers_[job];
    const std::uint64_t upper =
        static_cast<std::uint64_t>(lower) + static_cast<std::uint64_t>(lifespans_[job]);
    return {lower, static_cast<Time>(upper), sizes_[job], alignments_[job]};
  }

  // Calls visit(index, job) from `first` up to `end`, more quickly than a loop over operator[].
  template <typename Visit>
  [[gnu::always_inline]] void for_each(std::size_t first, std::size_t end, Visit visit) const {
    while (first < end) {
      const auto lowers = lowers_.view_around(first);
      const auto lifespans = lifespans_.view_around(first);
      const auto sizes = sizes_.view_around(first);
      const auto alignments = alignments_.view_around(first);
      for (const std::size_t stop = std::min(end, (first | (PackedColumn::kBlockRows - 1)) + 1);
           first < stop; ++first) {
        const Time lower = lowers[first];
        const std::uint64_t upper =
            static_cast<std::uint64_t>(lower) + static_cast<std::uint64_t>(lifespans[first]);
        visit(static_cast<JobIndex>(first),
              Job{lower, static_cast<Time>(upper), sizes[first], alignments[first]});
      }
    }
  }
  template <typename Visit>
  [[gnu::always_inline]] void for_each(Visit visit) const {
    for_each(0, size(), visit);
  }

  // The same for those that are live just after `time`. It skips the blocks that can hold none.
  template <typename Visit>
  void for_each_live(Time time, std::size_t first, std::size_t end, Visit visit) const {
    for (std::size_t stop = 0; first < end; first = stop) {
      stop = std::min(end, (first | (PackedColumn::kBlockRows - 1)) + 1);
      if (!may_be_live(time, first, stop)) continue;
      for_each(first, stop, [&](JobIndex index, const Job& job) {
        if (job.lower <= time && time < job.upper) visit(index, job);
      });
    }
  }

  bool operator==(const JobList& other) const {
    return lowers_ == other.lowers_ && lifespans_ == other.lifespans_ && sizes_ == other.sizes_ &&
           alignments_ == other.alignments_;
  }

  // Much quicker than push_back() for whole blocks of a PackedColumn.
  void append(std::span<const Job> jobs);

  // Takes over its blocks. This one's last must be full.
  void append(JobList&& other);

  void push_back(const Job& job) {
    is_in_birth_order_ = is_in_birth_order_ && job.lower >= last_lower_;
    has_empty_job_ |= job.size == 0;
    last_lower_ = job.lower;
    lowers_.push_back(job.lower);
    lifespans_.push_back(static_cast<std::int64_t>(distance(job.lower, job.upper)));
    sizes_.push_back(job.size);
    alignments_.push_back(job.alignment);
  }

  void set_upper(std::size_t job, Time upper) {
    lifespans_.set(job, static_cast<std::int64_t>(distance(lowers_[job], upper)));
  }
  void set_alignment(std::size_t job, Bytes alignment) { alignments_.set(job, alignment); }
  void drop_alignments() { alignments_ = PackedColumn(size(), 1); }

 private:
  // The jobs are of one block.
  bool may_be_live(Time time, std::size_t first, std::size_t end) const;

  PackedColumn lowers_;
  PackedColumn lifespans_;
  PackedColumn sizes_;
  PackedColumn alignments_;
  Time last_lower_ = INT64_MIN;
  bool is_in_birth_order_ = true;
  bool has_empty_job_ = false;
};

using JobWriter = BlockWriter<JobList>;

}  // namespace idealloc
