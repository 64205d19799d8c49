// Which frames of a stack only allocate on their caller's behalf.
#pragma once

#include <regex.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace idealloc {

// The function of the frame that a signal handler returns to. A stack ends there.
inline constexpr const char* kSignalFrame = "(signal)";

struct Location {
  std::string function;  // Demangled; "module+0x1234" if it cannot be known.
  std::string file;      // Empty without debug information.
  int line = 0;
  std::string module;  // Its file name.
  bool is_named = true;

  auto operator<=>(const Location&) const = default;

  // The function without its return type, template arguments and parameters.
  std::string short_name() const;
  // "short_name (file:line)", or with the module where there is no file.
  std::string text() const;
};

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
