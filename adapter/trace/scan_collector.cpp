#include "adapter/trace/scan_collector.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace idealloc {

void ScanCollector::add_runs(trace::Observer observer, std::string_view runs) {
  if (keeps_runs_) unfinished_[static_cast<std::size_t>(observer)] += runs;
}

bool ScanCollector::end_scan(trace::Observer observer, Bytes kernel_bytes, PageSamples& samples) {
  const bool is_tracers = observer == trace::Observer::Tracer;
  tracers_scans_ += is_tracers ? 1 : 0;
  if (!keeps_runs_) return true;
  std::vector<PageScan>& scans = is_tracers ? samples.scans : outside_scans_;
  scans.push_back(
      {std::exchange(unfinished_[static_cast<std::size_t>(observer)], {}), kernel_bytes});
  return samples.count_pages(scans.back());
}

bool ScanCollector::add_outside_mark(double seconds) {
  if (!keeps_runs_) return true;
  if (outside_scans_.empty() ||
      (!outside_marks_.empty() && seconds < outside_marks_.back().seconds))
    return false;
  outside_marks_.push_back(
      {.seconds = seconds, .scan = static_cast<std::uint32_t>(outside_scans_.size() - 1)});
  return true;
}

// The process made no call around a look from outside. Its next call reads the clock, so the look
// belongs just before the next mark.
void ScanCollector::merge_into(PageSamples& samples, Time end) {
  if (outside_marks_.empty()) return;
  const ClockMark last{0, end, static_cast<std::uint32_t>(samples.mappings.size())};
  for (ClockMark& mark : outside_marks_) {
    const auto next =
        std::ranges::upper_bound(samples.marks, mark.seconds, {}, &ClockMark::seconds);
    const ClockMark& place = next != samples.marks.end() ? *next : last;
    mark.time = place.time;
    mark.mappings = place.mappings;
    mark.scan += static_cast<std::uint32_t>(samples.scans.size());
  }
  std::ranges::move(outside_scans_, std::back_inserter(samples.scans));
  std::vector<ClockMark> marks;
  std::ranges::merge(samples.marks, outside_marks_, std::back_inserter(marks), {},
                     &ClockMark::seconds, &ClockMark::seconds);
  samples.marks = std::move(marks);
}

}  // namespace idealloc
