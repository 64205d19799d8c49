// Names for return addresses, from the binaries as they are now, if they are the ones that ran.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "adapter/table/trace_info.h"
#include "analyzer/heap/location.h"
#include "analyzer/heap/symbol_files.h"

namespace idealloc {

// The modules and the files must outlive it.
class Symbolizer {
 public:
  Symbolizer(const std::vector<Module>& modules, const SymbolFiles& files);
  ~Symbolizer();
  Symbolizer(const Symbolizer&) = delete;
  Symbolizer& operator=(const Symbolizer&) = delete;

  // Innermost first: one frame is several locations where calls were inlined.
  const std::vector<Location>& locate(StackFrame frame);

  // The function that this frame has called by name, as a location in `module`; or null.
  const Location* callee_of(StackFrame frame, const std::string& module);

  // One for each module of which some address has got no name, or no line.
  std::vector<std::string> notes() const;

 private:
  class Binary;

  Binary& binary_of(StackFrame frame);

  const std::vector<Module>& modules_;
  const SymbolFiles& files_;
  std::map<std::uint32_t, std::unique_ptr<Binary>> binaries_;
  std::map<StackFrame, std::vector<Location>> known_;
  std::map<std::pair<StackFrame, std::string>, Location> callees_;
};

}  // namespace idealloc
