// Counts what a process serves and misses, where idealloc-run will read it.
#pragma once

#include <cstddef>

#include "tracer/format/replay_report.h"

namespace idealloc::replay {

namespace detail {
inline constinit Report unread_report{};
inline constinit Report* report = &unread_report;
inline constinit thread_local Tally* own_misses = nullptr;  // If the thread has a tally to itself.
void count_shared_miss(std::size_t size);
}  // namespace detail

inline Report& report() { return *detail::report; }

// Finds the list that this process and its forks will report in.
void find_reports(bool has_traced_name);
// Says that the programs that this process starts from now on may be unable to report.
void report_namespace_change();
// Takes a new report from that list, or with false, one that nobody reads.
void start_report(bool is_read);
// Counts this thread, unless it has been counted.
void count_thread();

[[gnu::always_inline]] inline std::nullptr_t count_miss(std::size_t size) {
  if (Tally* tally = detail::own_misses) [[likely]] {
    *tally = {tally->blocks + 1, tally->bytes + size};
  } else {
    detail::count_shared_miss(size);
  }
  return nullptr;
}

}  // namespace idealloc::replay
