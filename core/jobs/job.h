// The rules that every job keeps, and exact arithmetic on its fields.
#pragma once

#include <cstdint>
#include <limits>
#include <string>

#include "idealloc/problem.h"

namespace idealloc {

inline constexpr Bytes kMaxBytes = std::numeric_limits<Bytes>::max();
inline constexpr Bytes kNoOffset = -1;
inline constexpr std::size_t kMaxJobs = 1'000'000'000;

inline bool conflict(const Job& a, const Job& b) { return a.lower < b.upper && b.lower < a.upper; }

// Exact even from the least time to the greatest.
inline std::uint64_t distance(Time from, Time to) {
  return static_cast<std::uint64_t>(to) - static_cast<std::uint64_t>(from);
}

// For non-negative numbers. kMaxBytes stands for "too much".
inline Bytes saturating_add(Bytes a, Bytes b) {
  Bytes sum = 0;
  return __builtin_add_overflow(a, b, &sum) ? kMaxBytes : sum;
}

inline bool is_aligned(Bytes start_address, Bytes offset, Bytes alignment) {
  const auto address =
      static_cast<std::uint64_t>(start_address) + static_cast<std::uint64_t>(offset);
  return alignment == 1 || address % static_cast<std::uint64_t>(alignment) == 0;
}

inline bool is_well_formed(const Job& job) {
  return job.size >= 0 && job.lower < job.upper && job.alignment > 0;
}

// What is wrong with a job that is not well formed, to follow its name.
std::string describe_fault(const Job& job);

}  // namespace idealloc
