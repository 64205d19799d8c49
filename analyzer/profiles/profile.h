// Resident memory at one moment, by the names of call stacks. It needs no trace or binary any more,
// so the profiles of several processes can be joined.
#pragma once

#include "analyzer/resident/resident.h"

namespace idealloc {

struct ProfileStack {
  // Innermost first, from the call site. Memory that has none has one frame, such as "(static
  // data)".
  std::vector<Location> frames;
  Parts parts = {};
  Bytes blocks = 0;  // That are live.
  // Since the start. Only add_allocations() counts these.
  Bytes allocations = 0;
  Bytes allocated_bytes = 0;
};

struct Profile {
  // An account of the resident's.
  static Profile of(const Resident& resident, const Account& account);

  // Adds stacks with what the trace has allocated before `time`.
  void add_allocations(const Table& trace, const Owners& owners, Time time);

  // A line for each stack, with the bytes of one part, or of all that are resident. It commits.
  void write_folded(std::optional<Part> part, Output& output) const;

  double seconds = 0;
  Parts parts;
  std::vector<ProfileStack> stacks;
};

}  // namespace idealloc
