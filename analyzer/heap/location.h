#pragma once

#include <string>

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

  // "function (file:line)", or with the module where there is no file.
  std::string text() const {
    if (file.empty())
      return is_named && !module.empty() ? function + " (" + module + ")" : function;
    return function + " (" + file.substr(file.rfind('/') + 1) + ":" + std::to_string(line) + ")";
  }
};

}  // namespace idealloc
