// What the tracer and the commands agree on about a run's files.
#pragma once

#include <sys/file.h>

#include <cerrno>
#include <cstdint>
#include <string_view>

namespace idealloc::trace {

// An earlier trace is kept under its name and this.
inline constexpr std::string_view kOldSuffix = ".old";
// In a trace's path, this stands for the pid.
inline constexpr std::string_view kPid = "%p";
inline constexpr std::uint32_t kMaxStackDepth = 256;

// The tracer holds a lock on its trace for as long as its process image lives.
inline bool is_being_written(int descriptor) {
  return flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

// IDEALLOC_TRACE_RUN is "<run id>:<this of IDEALLOC_TRACE_OUT>:<the trace's absolute path>".
constexpr std::uint64_t hash_of_setting(std::string_view text) {
  std::uint64_t value = 0;
  for (const char c : text) value = (value ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return value;
}

}  // namespace idealloc::trace
