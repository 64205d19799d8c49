// The planner. It prints nothing, keeps no state, and may be called from several threads at once.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

struct Progress {
  Bytes makespan = 0;     // Of the best plan so far.
  Bytes lower_bound = 0;  // No plan is lower.
};

struct Options {
  // "auto" is the best. The paper's are "boxing", "boxing-calibrated", "slff", "sizefirst",
  // "sizebest", "randomfirst" and "randombest"; they are there to compare with.
  std::string algorithm = "auto";

  // Stop at the first plan whose makespan is at most this.
  std::optional<Bytes> capacity = {};

  // Stop once makespan - max load is at most this many bytes, or this percentage of max load. With
  // a capacity too, the plan must meet both.
  std::optional<Bytes> max_fragmentation = {};
  std::optional<double> max_fragmentation_percent = {};

  // How long to try when no goal is met. With neither limit, "auto" does a fixed amount of work,
  // about 10 s on two cores, and the others make one iteration. There is always a first plan.
  // A time limit is the one option that makes the result depend on the machine.
  std::optional<std::uint64_t> iterations = {};
  std::optional<double> time_limit_seconds = {};

  // The same problem, options and seed give the same plan, on any number of threads.
  std::uint64_t seed = 0;
  unsigned threads = 0;  // 0 uses every core.

  // Empty, or a valid plan of this problem. The result is never worse.
  std::vector<Bytes> warm_start = {};

  // Told of each better plan. Calls do not overlap, but may come from any thread.
  std::function<void(const Progress&)> progress = {};
  // Asked often, from several threads at once. On true, plan() returns the best plan so far.
  std::function<bool()> cancelled = {};
};

// How the plan stands to Options::capacity.
enum class Fit {
  Fits,        // Also when there is no capacity.
  Impossible,  // Proven: no plan fits.
  NotFound,    // One may exist; more time may find it.
};

struct Plan {
  std::vector<Bytes> offsets;  // One per job. Always valid, even when they do not fit.
  Bytes makespan = 0;          // The highest offset + size.
  Bytes max_load = 0;          // The most bytes live at once.
  Bytes lower_bound = 0;       // Proven; at least max_load.
  bool optimal = false;        // makespan == lower_bound.
  Fit fit = Fit::Fits;
};

// Throws Error if the problem or the options are malformed, if pins collide, or if no plan is found
// whose addresses fit in 63 bits. An exception from a callback passes through.
IDEALLOC_PUBLIC Plan plan(const Problem& problem, const Options& options = {});

}  // namespace idealloc
