// What is to be planned.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <vector>

#define IDEALLOC_PUBLIC __attribute__((visibility("default")))

namespace idealloc {

using Time = std::int64_t;
using Bytes = std::int64_t;
using JobIndex = std::uint32_t;

// A buffer. Two jobs conflict, and may share no byte, when a.lower < b.upper && b.lower < a.upper.
struct Job {
  Time lower = 0;
  Time upper = 0;       // Exclusive; above `lower`.
  Bytes size = 0;       // Positive.
  Bytes alignment = 1;  // start_address + offset is a multiple of it. Any positive number.

  bool operator==(const Job&) const = default;
};

// A job whose offset is given.
struct Pin {
  JobIndex job = 0;
  Bytes offset = 0;
};

struct Problem {
  std::vector<Job> jobs = {};
  std::vector<Pin> pins = {};
  Bytes start_address = 0;  // The address of offset 0. It matters only to alignment.
};

// Bad input. The message names the place and the cause.
class IDEALLOC_PUBLIC Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace idealloc
