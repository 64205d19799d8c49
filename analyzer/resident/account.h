// Where a process's resident memory is at one moment, and whose it is.
#pragma once

#include <array>
#include <vector>

#include "analyzer/resident/owners.h"
#include "analyzer/resident/parts.h"

namespace idealloc {

struct OwnersShare {
  Owner owner;
  Parts parts;
  Bytes blocks = 0;  // That are live.
};

// Neighbouring resident pages, as one square of the report's map.
struct PageCell {
  Bytes address;                                    // Of the first.
  Owner owner;                                      // Of the one that wastes the most.
  std::array<std::uint8_t, kResidentParts> shares;  // Out of 255.
};

struct Account {
  double seconds = 0;
  Time time = 0;
  // The stretch of the run that it stands for: in seconds, or for a trace without a clock, in
  // calls.
  double from = 0;
  double to = 0;
  double pause = 0;          // The seconds before it in which the process made no call.
  bool is_estimate = false;  // Blocks that came after the last scan are taken to be touched.

  Parts parts;
  std::vector<OwnersShare> shares;  // The lesser stacks of a call site are joined into it.
  Bytes blocks = 0;
  Bytes shared = 0;                       // Of the inherited bytes, those that are still shared.
  Bytes unreturned_in_thread_arenas = 0;  // On glibc.

  std::vector<PageCell> map;
  Bytes bytes_in_cell = 0;
};

// One call site's part of an account.
struct SiteShare : OwnersShare {
  std::array<Owner, kParts.size()> main_stacks;  // For each part, the stack that has most of it.
};

// In order of their resident bytes.
std::vector<SiteShare> shares_by_site(const Account& account, const Owners& owners);

}  // namespace idealloc
