// What a trace of version 3 tells of time, and of the process's resident pages.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "idealloc/problem.h"
#include "tracer/format/trace.h"

namespace idealloc {

// Resident pages, by their numbers: from `first` up to `end`.
struct PageRun {
  Bytes first;
  Bytes end;
  trace::Area area = trace::Area::Anonymous;
};

// One look at which pages are resident.
struct PageScan {
  std::string encoded_runs;  // As the trace has them, since a long run has many scans.
  Bytes kernel_bytes = 0;    // RssAnon, just before.
  Bytes pages = 0;           // Without the tracer's.
  Bytes tracers_pages = 0;
  Bytes shared_pages = 0;       // Of `pages`, after a fork.
  bool has_zero_pages = false;  // The runs that may be the zero page are, and so do not count.
};

// A reading of the clock. Calls that come after it and before the next were made within one tick of
// the kernel's coarse clock, which is at most 10 ms.
struct ClockMark {
  static constexpr std::uint32_t kNoScan = UINT32_MAX;
  static constexpr JobIndex kNoJob = UINT32_MAX;

  double seconds = 0;            // Since the trace began.
  Time time = 0;                 // So many births and deaths came before it,
  std::uint32_t mappings = 0;    // and so many MappingCalls.
  std::uint32_t scan = kNoScan;  // The one that shows the pages then.
  // Within a realloc, its old block has died and its new one is not yet born, but both are in use.
  JobIndex resized_from = kNoJob;
  JobIndex resized_to = kNoJob;
};

struct MappingCall {
  trace::Tag tag;  // One that is_mapping().
  Bytes address;
  Bytes size;
  std::uint32_t stack;
};

struct PageSamples {
  // Fills in the scan's counts of pages. Returns false if its runs are malformed.
  bool count_pages(PageScan& scan) const;
  // In order of address, and without the tracer's own pages.
  std::vector<PageRun> runs_of(const PageScan& scan) const;

  Bytes page_bytes = 4096;
  PageRun tracer{0, 0};
  std::vector<ClockMark> marks;  // In order. An older trace has none.
  std::vector<PageScan> scans;
  std::vector<MappingCall> mappings;
  std::string why_pages_are_missing;  // Of some scan, or of all.
};

}  // namespace idealloc
