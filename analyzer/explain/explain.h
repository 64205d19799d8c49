// What is live when, and how a plan differs from its input.
#pragma once

#include <string>
#include <vector>

#include "adapter/table/table.h"
#include "gate/rules/rules.h"

namespace idealloc {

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

}  // namespace idealloc
