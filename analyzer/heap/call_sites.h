// Who allocated a trace's jobs.
#pragma once

#include <array>

#include "adapter/streams/output.h"
#include "adapter/table/table.h"
#include "analyzer/heap/symbols.h"

namespace idealloc {

enum class Weight { BytesAtPeak, Allocations, BytesNeverFreed };
inline constexpr std::array kWeights{Weight::BytesAtPeak, Weight::Allocations,
                                     Weight::BytesNeverFreed};

class Tally {
 public:
  Bytes& operator[](Weight weight) { return sums_[static_cast<std::size_t>(weight)]; }
  Bytes operator[](Weight weight) const { return sums_[static_cast<std::size_t>(weight)]; }

 private:
  std::array<Bytes, kWeights.size()> sums_{};
};

// The innermost location of a stack that is not an allocator's.
struct CallSite {
  Location location;
  Tally tally;
};

// The trace must have been read with its details, and outlive this.
class CallSites {
 public:
  CallSites(const Table& trace, Time peak);

  const std::vector<CallSite>& all() const { return sites_; }
  // An index into all().
  std::uint32_t site_of(JobIndex job) const {
    return site_of_stack_[trace_.trace->stack_of_job[job]];
  }
  // The heaviest first, and none of no weight.
  std::vector<CallSite> top(Weight weight, std::size_t count) const;

  // A line for each stack, outermost frame first, as flame-graph tools read them.
  void write_folded(Weight weight, Output& output);

  std::vector<std::string> notes() const { return symbolizer_.notes(); }

 private:
  Location site_in(const Stack& stack);

  const Table& trace_;
  Symbolizer symbolizer_;
  std::vector<Tally> stack_tallies_;
  std::vector<std::uint32_t> site_of_stack_;
  std::vector<CallSite> sites_;
};

}  // namespace idealloc
