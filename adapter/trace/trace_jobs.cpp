#include "adapter/trace/trace_jobs.h"

#include <utility>

namespace idealloc {
namespace {

// What malloc guarantees. Sizes are rounded up to it, so that offsets can serve as addresses.
constexpr Bytes kMallocAlignment = 16;
constexpr int kMaxSizeBits = 56;

}  // namespace

bool TraceJobs::add(const trace::Event& event) {
  using trace::Tag;
  if (event.thread != thread_) {
    others_last_freed_[std::exchange(thread_, event.thread)] = last_freed_;
    last_freed_ = others_last_freed_.try_emplace(thread_, kNoRow).first->second;
  }
  ++info_.calls;
  switch (event.tag) {
    case Tag::Allocate:
    case Tag::AllocateAligned: return allocate(event);
    case Tag::Free: free(event.address); return true;
    case Tag::Keep: keep(event.address); return true;
    case Tag::Fail: ++info_.failed_calls; return true;
    default: return false;
  }
}

bool TraceJobs::allocate(const trace::Event& event) {
  const bool aligned = event.tag == trace::Tag::AllocateAligned;
  if (event.size >> kMaxSizeBits != 0 || (aligned && event.log_alignment >= kMaxSizeBits) ||
      event.stack >= info_.stacks.size() || jobs_.size() == kMaxJobs) {
    return false;
  }
  const JobIndex stale = live_.put(event.address, static_cast<JobIndex>(jobs_.size()));
  if (stale != kNoRow) {
    ++info_.missed_frees;
    jobs_.set_upper(stale, now_++);
  }
  const auto requested = static_cast<Bytes>(event.size);
  const Bytes unit = options_.usable_sizes ? 1 : kMallocAlignment;
  const Bytes bytes = std::max<Bytes>(requested + (options_.usable_sizes ? event.slack : 0), 1);
  const Bytes alignment = std::max(aligned ? Bytes{1} << event.log_alignment : 1, unit);
  any_aligned_ |= alignment > unit;
  jobs_.push_back({now_, now_, (bytes + unit - 1) & -unit, alignment});
  ++now_;
  requested_.push_back(requested);
  if (options_.trace_details) {
    info_.addresses.push_back(static_cast<std::int64_t>(event.address));
    info_.stack_of_job.push_back(event.stack);
  }
  return true;
}

void TraceJobs::free(std::uint64_t address) {
  last_freed_ = live_.take(address);
  if (last_freed_ == kNoRow) {
    ++info_.unknown_frees;
  } else {
    jobs_.set_upper(last_freed_, now_++);
  }
}

void TraceJobs::keep(std::uint64_t address) {
  const JobIndex job = std::exchange(last_freed_, kNoRow);
  if (job != kNoRow) {
    jobs_.set_upper(job, jobs_[job].lower);
    live_.put(address, job);
  } else if (info_.unknown_frees > 0) {
    --info_.unknown_frees;
  }
}

Table TraceJobs::finish(std::string name) {
  if (!any_aligned_) jobs_.drop_alignments();
  for (JobIndex job = 0; job < jobs_.size(); ++job) {
    if (jobs_[job].upper != jobs_[job].lower) continue;
    jobs_.set_upper(job, now_);
    ++info_.never_freed;
  }
  info_.end = now_;
  Table table;
  table.name = std::move(name);
  table.columns = {{"id", Role::Id, TextColumn::row_numbers(jobs_.size())},
                   {"lower", Role::Lower},
                   {"upper", Role::Upper},
                   {"size", Role::Size}};
  if (any_aligned_) table.columns.push_back({"alignment", Role::Alignment});
  table.columns.push_back({"requested", Role::Requested});
  table.problem.jobs = std::move(jobs_);
  table.requested = std::move(requested_);
  table.trace = std::move(info_);
  return table;
}

}  // namespace idealloc
