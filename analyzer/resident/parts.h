// The parts into which a process's resident memory is divided.
#pragma once

#include <array>

#include "idealloc/problem.h"

namespace idealloc {

enum class Part {
  Live,        // Requested by a live block.
  Rounding,    // Given to a live block beyond that.
  Stranded,    // In no block, but in a page that holds a live one.
  Unreturned,  // In a page of the allocator's that holds no live block.
  Other,       // Not the allocator's.
  Untouched,   // Requested, but not resident. It is no part of the total.
};
inline constexpr std::array kParts{Part::Live,       Part::Rounding, Part::Stranded,
                                   Part::Unreturned, Part::Other,    Part::Untouched};
inline constexpr std::size_t kResidentParts = 5;

inline const char* name_of(Part part) {
  constexpr std::array kNames{"live", "rounding", "stranded", "unreturned", "other", "untouched"};
  return kNames[static_cast<std::size_t>(part)];
}

class Parts {
 public:
  Bytes& operator[](Part part) { return bytes_[static_cast<std::size_t>(part)]; }
  Bytes operator[](Part part) const { return bytes_[static_cast<std::size_t>(part)]; }

  Bytes wasted() const {
    return (*this)[Part::Rounding] + (*this)[Part::Stranded] + (*this)[Part::Unreturned];
  }
  Bytes heap() const { return (*this)[Part::Live] + wasted(); }
  Bytes total() const { return heap() + (*this)[Part::Other]; }

  Parts& operator+=(const Parts& other) {
    for (const Part part : kParts) (*this)[part] += other[part];
    return *this;
  }
  Parts& operator-=(const Parts& other) {
    for (const Part part : kParts) (*this)[part] -= other[part];
    return *this;
  }
  bool operator==(const Parts&) const = default;

 private:
  std::array<Bytes, kParts.size()> bytes_{};
};

}  // namespace idealloc
