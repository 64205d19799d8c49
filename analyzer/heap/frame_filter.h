// Which frames of a stack only allocate on their caller's behalf.
#pragma once

#include <regex.h>

#include <memory>
#include <span>
#include <vector>

#include "analyzer/heap/location.h"

namespace idealloc {

class FrameFilter {
 public:
  // Extended regular expressions for more frames to skip. Throws Error if one is malformed.
  explicit FrameFilter(const std::vector<std::string>& patterns = {});

  // How many of a stack's innermost locations to skip.
  std::size_t count_skipped(std::span<const Location* const> stack) const;

 private:
  bool is_skipped(const Location& location) const;

  std::vector<std::shared_ptr<regex_t>> patterns_;
};

// The loader, the C library, or the C++ library.
bool is_in_runtime(const Location& location);

}  // namespace idealloc
