#pragma once

#include <string>

namespace idealloc {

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
