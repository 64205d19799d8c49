#include "adapter/trace/trace_jobs.h"

#include <utility>

namespace idealloc {
namespace {

// What malloc guarantees. Sizes are rounded up to it, so that offsets can serve as addresses.
constexpr Bytes kMallocAlignment = 16;

}  // namespace

[[gnu::always_inline]] inline void TraceJobs::set_upper(JobIndex job, Time upper) {
  if (job < packed_.size()) return packed_.set_upper(job, upper);
  latest_[job - packed_.size()].upper = upper;
}

[[gnu::always_inline]] inline void TraceJobs::allocate(const trace::Event& event) {
  if (latest_.size() == PackedColumn::kBlockRows) {
    packed_.append(latest_);
    latest_.clear();
  }
  const JobIndex stale = live_.put(event.address, static_cast<JobIndex>(requested_.size()));
  if (stale != kNoRow) {
    ++info_.missed_frees;
    set_upper(stale, now_++);
  }
  const auto requested = static_cast<Bytes>(event.size);
  const Bytes unit = options_.usable_sizes ? 1 : kMallocAlignment;
  const Bytes bytes = std::max<Bytes>(requested + (options_.usable_sizes ? event.slack : 0), 1);
  const bool aligned = event.tag == trace::Tag::AllocateAligned;
  const Bytes alignment = std::max(aligned ? Bytes{1} << event.log_alignment : 1, unit);
  any_aligned_ |= alignment > unit;
  if (requested >= TraceInfo::kLeastWithCallKind) [[unlikely]] {
    if (event.tag == trace::Tag::AllocateZeroed) info_.zeroed_births.push_back(now_);
    if (event.tag == trace::Tag::AllocateResized) info_.resized_births.push_back(now_);
  }
  latest_.push_back({now_, now_, (bytes + unit - 1) & -unit, alignment});
  ++now_;
  requested_.push_back(requested);
  addresses_.push_back(static_cast<std::int64_t>(event.address));
  if (options_.trace_details) {
    slacks_.push_back(event.slack);
    stacks_.push_back(event.stack);
    threads_.push_back(event.thread);
    if (!marks_in_realloc_.empty()) [[unlikely]] {
      std::erase_if(marks_in_realloc_, [&](const auto& waiting) {
        if (waiting.first != thread_) return false;
        info_.samples.marks[waiting.second].resized_to =
            static_cast<JobIndex>(requested_.size() - 1);
        return true;
      });
    }
  }
}

[[gnu::always_inline]] inline void TraceJobs::free(std::uint64_t address) {
  last_freed_ = live_.take(address);
  if (last_freed_ == kNoRow) {
    ++info_.unknown_frees;
  } else {
    set_upper(last_freed_, now_++);
  }
}

void TraceJobs::keep(std::uint64_t address) {
  const JobIndex job = std::exchange(last_freed_, kNoRow);
  if (job == kNoRow) {
    if (info_.unknown_frees > 0) --info_.unknown_frees;
  } else if (const JobIndex displaced = live_.put(address, job); displaced != kNoRow) {
    displaced_.push_back(displaced);
  }
}

void TraceJobs::add_other_than_block(const trace::Event& event) {
  --info_.calls;
  if (!options_.trace_details) return;
  PageSamples& samples = info_.samples;
  if (trace::is_mapping(event.tag)) {
    samples.mappings.push_back({event.tag, static_cast<Bytes>(event.address),
                                static_cast<Bytes>(event.size), event.stack});
  } else if (trace::is_clock(event.tag)) {
    // Threads may record their readings in another order than they took them in.
    const double seconds = std::max(static_cast<double>(event.address) / 1e6,
                                    samples.marks.empty() ? 0 : samples.marks.back().seconds);
    samples.marks.push_back(
        {seconds, now_, static_cast<std::uint32_t>(samples.mappings.size()), event.stack - 1});
    if (event.tag != trace::Tag::ClockInRealloc) return;
    samples.marks.back().resized_from = last_freed_;
    marks_in_realloc_.emplace_back(thread_, samples.marks.size() - 1);
  }
}

void TraceJobs::add(std::span<const trace::Event> events) {
  using trace::Tag;
  constexpr std::size_t kLookAhead = 8;
  if (options_.on_events) options_.on_events(events);
  if (!options_.makes_jobs) return;
  info_.calls += events.size();
  for (std::size_t at = 0; at < events.size(); ++at) {
    if (at + kLookAhead < events.size()) live_.prefetch(events[at + kLookAhead].address);
    const trace::Event& event = events[at];
    if (event.thread != thread_) {
      others_last_freed_[std::exchange(thread_, event.thread)] = last_freed_;
      last_freed_ = others_last_freed_.try_emplace(thread_, kNoRow).first->second;
    }
    if (trace::allocates(event.tag)) {
      allocate(event);
    } else if (event.tag == Tag::Free) {
      free(event.address);
    } else if (event.tag == Tag::Keep) {
      keep(event.address);
    } else if (event.tag == Tag::Fail) {
      ++info_.failed_calls;
      std::erase_if(marks_in_realloc_, [&](const auto& mark) { return mark.first == thread_; });
    } else {
      add_other_than_block(event);
    }
  }
}

Table TraceJobs::finish(std::string name) {
  for (const std::vector<JobIndex>& never_freed : {live_.all(), displaced_}) {
    for (const JobIndex job : never_freed) set_upper(job, now_);
    info_.never_freed += never_freed.size();
  }
  packed_.append(latest_);
  if (!any_aligned_) packed_.drop_alignments();
  info_.addresses = addresses_.finish();
  info_.slacks = slacks_.finish();
  info_.threads = threads_.finish();
  info_.stack_of_job = stacks_.finish();
  info_.end = now_;
  Table table;
  table.name = std::move(name);
  table.columns = {{"id", Role::Id, TextColumn::row_numbers(packed_.size())},
                   {"lower", Role::Lower},
                   {"upper", Role::Upper},
                   {"size", Role::Size}};
  if (any_aligned_) table.columns.push_back({"alignment", Role::Alignment});
  table.columns.push_back({"requested", Role::Requested});
  table.problem.jobs = std::move(packed_);
  table.requested = requested_.finish();
  table.trace = std::move(info_);
  return table;
}

}  // namespace idealloc
