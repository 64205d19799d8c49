// Names for return addresses, from the binaries as they are now, if they are the ones that ran.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "adapter/table/trace_info.h"

namespace idealloc {

struct Location {
  std::string function;  // Demangled; "module+0x1234" if it cannot be known.
  std::string file;      // Empty without debug information.
  int line = 0;
  std::string module;         // Its file name.
  bool is_allocator = false;  // malloc's kin, operator new, or the C++ library's containers.

  auto operator<=>(const Location&) const = default;

  // "function (file:line)", or with the module where there is no file.
  std::string text() const;
};

// The modules must outlive it.
class Symbolizer {
 public:
  explicit Symbolizer(const std::vector<Module>& modules);
  ~Symbolizer();
  Symbolizer(const Symbolizer&) = delete;
  Symbolizer& operator=(const Symbolizer&) = delete;

  // Innermost first: one frame is several locations where calls were inlined.
  const std::vector<Location>& locate(StackFrame frame);

  // One for each module of which some address has got no name.
  std::vector<std::string> notes() const;

 private:
  class Binary;

  const std::vector<Module>& modules_;
  std::map<std::uint32_t, std::unique_ptr<Binary>> binaries_;
  std::map<StackFrame, std::vector<Location>> known_;
};

}  // namespace idealloc
