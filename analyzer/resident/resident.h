// A traced process's resident memory over its run: at up to a few hundred moments, and on average.
#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "adapter/table/table.h"
#include "analyzer/resident/account.h"

namespace idealloc {

// What --at names.
struct MomentChoice {
  enum class Kind { Peak, Worst, End, Seconds };
  // Throws Error.
  static MomentChoice parse(std::string_view text);

  Kind kind = Kind::Worst;
  double seconds = 0;
};

// The trace and the call sites must outlive it.
struct Resident {
  // The trace has its details, and all its jobs. `sites` is null without stacks. `peak_load` is the
  // trace's, and `live_blocks` how many it has then. Throws Error if there is no such moment.
  Resident(const Table& trace, CallSites* sites, std::optional<MomentChoice> choice, Peak peak_load,
           std::size_t live_blocks);

  // The same, for one who has not looked at the peak.
  Resident(const Table& trace, CallSites* sites, Peak peak_load);

  // The moment to tell of first: the chosen one; or the worst, if it wastes much; or the peak.
  std::size_t featured() const;

  const TraceInfo& info;
  Owners owners;
  // Without pages, all blocks are taken to be touched, and only the first three parts are known.
  bool has_pages;
  bool has_clock;
  std::vector<Account> moments;  // In order. There is at least one.
  Account mean;
  std::size_t peak = 0;
  std::size_t worst = 0;
  std::optional<std::size_t> chosen;
  std::vector<std::string> notes;
};

// The moment of the most waste that lasts: for a twentieth of the run's time, or of its
// allocations, and not while the program frees what it has. `allocations` are those before each
// moment.
std::optional<std::size_t> find_worst(std::span<const Account> moments,
                                      std::span<const double> allocations);

}  // namespace idealloc
