// Scans the pages of traced processes from outside, while they make no call in which the tracer
// could: when they sleep, wait for clients, or only fill memory that they already have.
#pragma once

#include <chrono>
#include <cstdint>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "adapter/table/trace_info.h"
#include "tracer/pages/page_scanner.h"

namespace idealloc {

class IdleWatcher {
 public:
  // The run's traces lie in the folder of `trace`.
  IdleWatcher(const std::filesystem::path& trace, std::uint64_t run_id);

  // Looks at each process once. Returns how long to wait before the next time.
  std::chrono::microseconds poll();
  // Adds what it has seen to the traces of the processes that have ended. If that fails, a trace
  // stays as it was.
  void append_to_traces();

 private:
  struct Watched {
    TracedProcess process;
    bool has_ended = false;
    std::uint64_t events = 0;  // That the tracer has recorded.
    int quiet_polls = 0;       // In a row, with no new event.
    // Of the last scan.
    std::uint64_t scanned_events = 0;
    std::uint64_t scanned_bytes = 0;
    std::int64_t next_scan = 0;    // Not before this time.
    std::int64_t holds_until = 0;  // If it was later seen to be still true.
    std::vector<std::string> records = {};
  };

  void find_new_processes();
  void look_at(const std::filesystem::path& trace, Watched& watched);
  void scan(const std::filesystem::path& trace, Watched& watched, std::uint64_t anonymous_bytes);

  std::filesystem::path folder_;
  std::uint64_t run_id_;
  std::set<std::filesystem::path> other_runs_;
  std::map<std::filesystem::path, Watched> watched_;
  tracer::PageScanner scanner_;
};

}  // namespace idealloc
