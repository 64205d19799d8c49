// Reads and writes that keep out of the system's file cache, if filling that proves slow.
//
// A virtual machine may have to get each fresh page from its host, and a container may have to
// evict another. A plan of a gigabyte then takes ten times as long to go into the cache as to the
// disk.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <span>
#include <string_view>

namespace idealloc {

// For one open file.
class Transfer {
 public:
  // The cache is given up once the calls have fallen this far behind a gigabyte for each second of
  // processor time. Waiting for a slow disk does not count.
  explicit Transfer(std::chrono::nanoseconds patience = std::chrono::milliseconds(20))
      : patience_(patience) {}

  // As read() and write() of POSIX.
  ssize_t read(int descriptor, std::span<char> into);
  ssize_t write(int descriptor, std::string_view bytes);

 private:
  enum class Cache : char { Used, Avoided, Unavoidable };

  template <typename Plain, typename Flagged>
  ssize_t move_bytes(Plain plain, Flagged flagged);

  std::chrono::nanoseconds patience_;
  std::chrono::nanoseconds behind_{};
  Cache cache_ = Cache::Used;
};

}  // namespace idealloc
