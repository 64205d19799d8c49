// The resident memory of all of a run's processes, on their common clock.
//
// A page that a fork shares counts once: for the parent while that lives, and then for the child
// that lives longest. So the sum is what the kernel calls Pss_Anon, over all processes.
#pragma once

#include <functional>

#include "analyzer/profiles/profile.h"

namespace idealloc {

// Seconds, and the bytes then.
using Series = std::vector<std::pair<double, Bytes>>;

// The processes of one program: either those that it forked, or the others.
struct ProcessGroup {
  std::string program;  // Its file name.
  bool is_forked = false;
  std::size_t processes = 0;
  std::size_t live = 0;  // At the chosen moment,
  Bytes bytes = 0;       // when they have so much together.
  Bytes largest = 0;     // The most that any one has at any time, without what it shares.
  Series series = {};

  std::string name() const;
};

struct RunOptions {
  const SiteOptions& sites;
  std::optional<MomentChoice> moment = {};  // By default, the peak.
  bool counts_allocations = false;          // In the chosen moment's profile.
  std::function<void(std::string_view)> status = [](std::string_view) {};
};

struct WholeRun {
  // Of the trace at `path`, and of the others of its run in the same folder. Throws Error.
  WholeRun(const std::string& path, const RunOptions& options);

  std::size_t processes = 0;
  bool has_pages = true;  // Any trace has; and likewise the next three.
  bool has_clock = true;
  bool has_stacks = true;
  bool has_lost_names = false;

  Profile peak;
  Profile chosen;
  Bytes shared = 0;  // At the chosen moment: what adding up the processes would count again.
  Parts mean;
  Series series;
  std::vector<ProcessGroup> groups;  // The largest at the chosen moment first.
  std::vector<std::string> notes;    // Each once.
};

}  // namespace idealloc
