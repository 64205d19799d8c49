// How large each call site's blocks are, and how long they live.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "adapter/table/table.h"
#include "analyzer/resident/owners.h"

namespace idealloc {

struct SiteLifetimes {
  // Up to 16 B, 64 B, 256 B and so on. The last has all that are larger.
  static constexpr std::size_t kSizeClasses = 12;
  static constexpr std::size_t kLifetimeClasses = 8;

  Owner site = 0;
  Bytes allocations = 0;
  double bytes = 0;  // That were requested in all.
  std::array<Bytes, kSizeClasses> sizes{};
  std::array<Bytes, kLifetimeClasses> lifetimes{};  // The first class has the short-lived blocks.
};

std::vector<std::string> size_class_names();
// In seconds if the trace has a clock, and otherwise in calls.
std::vector<std::string> lifetime_class_names(const TraceInfo& trace);

// Of each site that has allocated, the most allocations first.
std::vector<SiteLifetimes> lifetimes_by_site(const Table& trace, const Owners& owners);

}  // namespace idealloc
