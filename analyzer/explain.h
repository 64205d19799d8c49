// The figures of a plan, and what explains them: its peak, its unavoidable waste and its
// differences.
#pragma once

#include <string>
#include <vector>

#include "adapter/table/table.h"
#include "core/validator/rules.h"

namespace idealloc {

// The validator's findings, with the figures as users know them: the peak counts shared bytes once,
// and conflicts and collisions are pairs of jobs.
Findings measure(const Layout& layout);
// The same, but an error names the file.
Findings measure_table(const Table& table, std::optional<Bytes> capacity = {});

// What is live when, and how a plan differs from its input.

// `16 bytes inside "a"`
std::string describe_link(const Table& table, const Link& link);

struct LiveJob {
  JobIndex job;
  Bytes bytes;  // Less than its size within a gap.
};

// The jobs that are live just after `time`, largest first.
std::vector<LiveJob> live_at(const Table& table, Time time);
// `"a" (4.00 KiB), "b" (12 B) and 7 more`
std::string name_largest(const Table& table, const std::vector<LiveJob>& live);

// The ways in which `plan` does not hold exactly the jobs of `input`, or moves its pins; a line
// each. A plan without an alignment column takes the input's, so that it is checked against them.
Offences<std::string> compare_with_input(Table& plan, const Table& input, bool ignore_pins);

// What no plan of a pool can avoid wasting.
struct UnavoidableWaste {
  Bytes bytes = 0;
  std::string cause;

  std::string text(Bytes max_load) const;
};

// From alignment and pins. `proven` is a lower bound that the planner has found, if any.
UnavoidableWaste find_unavoidable_waste(const Table& pool, const Peak& peak, Bytes proven = 0);

}  // namespace idealloc
