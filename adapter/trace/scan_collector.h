// Puts together the scans of pages in a trace, which come in parts and from two observers.
#pragma once

#include <array>
#include <string_view>

#include "adapter/table/page_samples.h"

namespace idealloc {

class ScanCollector {
 public:
  // Without `keeps_runs`, it only counts the scans.
  explicit ScanCollector(bool keeps_runs) : keeps_runs_(keeps_runs) {}

  void add_runs(trace::Observer observer, std::string_view runs);
  void discard_runs() { unfinished_[0].clear(); }
  // These return false if the trace is malformed.
  bool end_scan(trace::Observer observer, Bytes kernel_bytes, PageSamples& samples);
  bool add_outside_mark(double seconds);

  // The highest id that a clock may name.
  std::size_t tracers_scans() const { return tracers_scans_; }

  // Adds what was seen from outside to the tracer's own scans and marks. `end` is the trace's.
  void merge_into(PageSamples& samples, Time end);

 private:
  bool keeps_runs_;
  std::size_t tracers_scans_ = 0;
  std::array<std::string, 2> unfinished_;  // By observer.
  std::vector<PageScan> outside_scans_;
  std::vector<ClockMark> outside_marks_;
};

}  // namespace idealloc
