// What all parts share about jobs: their limits, their conflicts, and the arithmetic of alignment.
#pragma once

#include <cstdint>
#include <limits>
#include <optional>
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

// For a positive unit; never negative.
inline Bytes modulo(__int128_t bytes, Bytes unit) {
  return static_cast<Bytes>((bytes % unit + unit) % unit);
}

// The address + phase is a multiple of the unit.
struct Alignment {
  Bytes unit = 1;
  Bytes phase = 0;

  // What it asks of the address that is `distance` bytes lower.
  Alignment from_below(__int128_t distance) const { return {unit, modulo(phase + distance, unit)}; }
  // How far it is from the address up to one that suits.
  Bytes padding_at(__int128_t address) const {
    return unit == 1 ? 0 : modulo(-address - phase, unit);
  }
};

// Nothing if no address suits both, or if their common unit overflows.
std::optional<Alignment> common_alignment(Alignment a, Alignment b);

}  // namespace idealloc
