// Generated problems, for tests and benchmarks.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "core/jobs/random.h"
#include "idealloc/problem.h"

namespace idealloc {

struct Shape {
  std::string_view name;
  bool fits_max_load;  // A plan without fragmentation is known to exist.
  std::vector<Job> (*make)(Time count, Random& random);  // About `count` jobs.
};

std::span<const Shape> shapes();

// In random order, but for "heap", which like a trace is in order of birth. Throws Error for an
// unknown name.
std::vector<Job> make_shape(std::string_view name, Time count, std::uint64_t seed);

}  // namespace idealloc
