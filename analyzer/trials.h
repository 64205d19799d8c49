// What idealloc-tune finds: how much memory a trace's calls take on each allocator and setting.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "adapter/table/trace_info.h"

namespace idealloc {

// A process's anonymous resident bytes.
struct Usage {
  Bytes peak = 0;
  Bytes mean = 0;
  std::vector<Bytes> curve = {};  // The most in each of some equal stretches of the run.
};

struct TracedRun {
  std::string file;
  TracedProcess process;
  Bytes max_load = 0;
  std::optional<Usage> usage = {};     // If the trace has pages,
  std::optional<double> seconds = {};  // and a clock.
  Bytes heap_at_start = 0;
  std::size_t threads = 0;  // That allocate.
  Bytes largest_block = 0;
  std::vector<std::string> notes = {};
};

using Environment = std::map<std::string, std::string>;

// The program itself, on a trial's environment.
struct RealRun {
  Usage usage;
  double seconds = 0;   // By the clock.
  std::string failure;  // Such as "exited with 1"; empty if it went well.
};

struct Trial {
  std::string name;
  Environment environment;

  std::string failure = {};  // Why there are no figures; empty if there are.
  Usage usage = {};
  double seconds = 0;  // Of CPU, in the allocator and its page faults.
  bool has_background_threads = false;
  std::string complaint = {};  // The first line that the allocator printed.
  std::optional<RealRun> real = {};
};

struct Trials {
  // Gains below this share of the peak are within the method's error.
  static constexpr double kLeastGain = 0.03;

  // The trial that the others are compared with: today's, or if that failed, null.
  const Trial* reference() const { return all[0].failure.empty() ? all.data() : nullptr; }
  // Those that have figures: the one to recommend, then the others by their peaks.
  std::vector<const Trial*> ranked() const;

  TracedRun traced;
  std::vector<Trial> all;                 // The first is today's setting.
  bool has_traced_allocator = true;       // If not, glibc stands in for it.
  std::vector<std::string> command = {};  // To paste.
  std::vector<std::string> notes = {};
};

}  // namespace idealloc
