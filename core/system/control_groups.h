// What this process may use, within the limits of its container. `root` is for tests.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace idealloc {

// The cores' worth of time that the control groups allow, rounded up; nothing without a limit.
std::optional<unsigned> cpu_quota(const std::string& root = "");

// The bytes that could be taken now without swapping; nothing if the system does not tell.
std::optional<std::int64_t> available_memory(const std::string& root = "");

}  // namespace idealloc
