// Who allocated a trace's jobs.
#pragma once

#include <array>
#include <optional>
#include <set>

#include "adapter/streams/output.h"
#include "adapter/table/table.h"
#include "analyzer/heap/frame_filter.h"
#include "analyzer/heap/symbols.h"

namespace idealloc {

// What the runtime keeps to the end is no leak of the program's, and is counted apart.
enum class Weight { BytesAtPeak, Allocations, BytesNeverFreed, BytesKeptByRuntime };
inline constexpr std::array kWeights{Weight::BytesAtPeak, Weight::Allocations,
                                     Weight::BytesNeverFreed, Weight::BytesKeptByRuntime};

class Tally {
 public:
  Bytes& operator[](Weight weight) { return sums_[static_cast<std::size_t>(weight)]; }
  Bytes operator[](Weight weight) const { return sums_[static_cast<std::size_t>(weight)]; }

 private:
  std::array<Bytes, kWeights.size()> sums_{};
};

// The innermost location of a stack that does not allocate on its caller's behalf.
struct Site {
  Location location;
  std::optional<Location> named_caller = {};  // The nearest, if the location has no name.
  bool is_runtime = false;                    // The language's runtime allocates for itself.

  auto operator<=>(const Site&) const = default;
  std::string text() const;
};

struct CallSite : Site {
  Tally tally;

  // At the end of the run.
  Bytes bytes_left() const {
    return tally[Weight::BytesNeverFreed] + tally[Weight::BytesKeptByRuntime];
  }
};

// From a stack's names, innermost first, to "main;load;parse", as flame-graph tools read it.
std::string folded_line(std::vector<std::string> names);

struct SiteOptions {
  FrameFilter filter = FrameFilter();
  SymbolFiles files = SymbolFiles();
};

// The trace must have been read with its details. It and the options must outlive this.
class CallSites {
 public:
  CallSites(const Table& trace, Time peak, const SiteOptions& options);

  const std::vector<CallSite>& all() const { return sites_; }
  // An index into all().
  std::uint32_t site_of(JobIndex job) const {
    return site_of_stack_[trace_.trace->stack_of_job[job]];
  }
  // The same for one of the trace's stacks, which has allocated or mapped something.
  std::uint32_t site_of_stack(std::uint32_t stack) const { return site_of_stack_[stack]; }
  // Its frames outside the call site, innermost first, but for the C library's start of a thread.
  std::vector<const Location*> callers_in(std::uint32_t stack);
  // The heaviest first, and none of no weight.
  std::vector<CallSite> top(Weight weight, std::size_t count) const;

  // A line for each stack, outermost frame first, as flame-graph tools read them.
  void write_folded(Weight weight, Output& output);

  std::vector<std::string> notes() const;
  bool has_lost_names() const { return symbolizer_.has_lost_names(); }

 private:
  // Innermost first.
  std::vector<const Location*> locations_of(const Stack& stack);
  void find_helpers();
  std::size_t count_skipped(std::span<const Location* const> stack) const;
  Site site_in(const Stack& stack, Bytes allocations);

  const Table& trace_;
  const FrameFilter& filter_;
  Symbolizer symbolizer_;
  std::set<const Location*>
      helpers_;  // Calls of the allocator, without a name, that serve a wrapper.
  std::vector<Tally> stack_tallies_;
  std::vector<std::uint32_t> site_of_stack_;
  std::vector<CallSite> sites_;
  // Allocations whose stacks are incomplete.
  Bytes too_shallow_ = 0;
  Bytes cut_ = 0;
  Bytes broken_ = 0;
};

}  // namespace idealloc
