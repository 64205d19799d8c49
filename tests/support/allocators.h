#pragma once

#include <cstdlib>
#include <sstream>
#include <string>
#include <vector>

namespace idealloc::test {

// Libraries to preload: the distribution's, and any further builds that MORE_ALLOCATORS lists.
inline std::vector<std::string> allocators() {
  std::vector<std::string> all{"libc.so.6", "libjemalloc.so.2", "libmimalloc.so",
                               "libtcmalloc_minimal.so.4"};
  const char* more = std::getenv("MORE_ALLOCATORS");
  std::istringstream paths(more != nullptr ? more : "");
  for (std::string path; paths >> path;) all.push_back(path);
  return all;
}

// A command that runs `program` on this allocator, behind whatever is preloaded already.
inline std::string on_allocator(const std::string& allocator, const std::string& program) {
  return "sh -c 'ALLOCATOR=" + allocator + " LD_PRELOAD=\"$LD_PRELOAD " + allocator + "\" exec " +
         program + "'";
}

}  // namespace idealloc::test
