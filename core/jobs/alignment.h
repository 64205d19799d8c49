// Where a thing may lie whose parts each have an alignment of their own.
#pragma once

#include <optional>

#include "core/jobs/job.h"

namespace idealloc {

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
std::optional<Alignment> both(Alignment a, Alignment b);

}  // namespace idealloc
