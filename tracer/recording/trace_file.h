// The trace's file: choosing its name, and writing to it whatever the host does to descriptors.
#pragma once

#include <cstdint>
#include <string_view>

#include "tracer/system/system.h"
#include "tracer/system/text.h"

namespace idealloc::tracer {

// Creates the file, sets `path` and returns a descriptor, or -1 with errno set.
//
// The first process of a run takes `pattern` itself, and keeps an earlier trace there as ".old".
// Every other, and a first one that finds the file in use, puts its pid before the extension, and
// a counter too if that name is taken.
int create_trace(std::string_view pattern, bool first_of_run, Text& path);

// The open trace file, in a process whose descriptors belong to someone else.
// Methods that can fail return 0 or an errno value.
class TraceFile {
 public:
  // Also lets go of the file inherited through fork.
  int create(std::string_view pattern, bool first_of_run);

  // Writes at `position`. With `cut`, the file then ends after these bytes.
  int write(std::string_view bytes, std::uint64_t position, bool cut);

  // Maps a new, fully allocated file beside the trace, at `address` if that is not null. Returns
  // null if there is no room: a sparse file would raise SIGBUS later.
  void* map_tail(std::size_t bytes, void* address) const;
  void remove_tail() const;

  const Text& path() const { return path_; }

 private:
  struct Write {
    const TraceFile* file;
    std::string_view bytes;
    std::uint64_t position;
    bool cut;
    int error;

    int to(int descriptor) const;
  };

  void park_or_close(int descriptor);
  static int write_with_own_descriptors(Write& write);

  Text path_;
  FileIdentity identity_;
  int parked_ = 0;  // Valid only while identity_ is at it.
};

}  // namespace idealloc::tracer
