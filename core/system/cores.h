// How many threads are worth having, and can be had.
#pragma once

#include <optional>
#include <string>

namespace idealloc {

// The tightest CPU quota of this process's control groups, rounded up to whole cores. `root` stands
// in for "/".
std::optional<unsigned> cpu_quota(const std::string& root = "");

// The cores that this process may use, within its quota; at most `limit`, unless that is 0.
unsigned usable_cores(unsigned limit);

// Whether this many more threads can run at once. A limit on processes or on memory may forbid it.
bool can_start_threads(unsigned count);

}  // namespace idealloc
