// Names for return addresses, from the binaries as they are now, if they are the ones that ran.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "adapter/table/trace_info.h"
#include "analyzer/heap/frame_filter.h"

namespace idealloc {

// Of C++ and Rust. Any other name only loses its symbol version.
std::string demangled(std::string name);

// "int* a::b<long>::c(int) const" gives "a::b::c".
std::string bare_name(std::string_view function);

class Binary;

// Finds binaries and debug files by their build ids, whatever they are called now. A binary that
// has no build id is found by its name.
class SymbolFiles {
 public:
  // Looks through the folders and all below them. Throws Error if one cannot be read.
  explicit SymbolFiles(const std::vector<std::string>& folders = {});

  // From the largest such file, which is the one that is not stripped; or else from the module's
  // own path. It stays open for other traces, so only one thread may use it.
  Binary& open(const Module& module) const;

 private:
  std::map<Module, std::pair<std::uintmax_t, std::string>> files_;
  mutable std::map<Module, std::shared_ptr<Binary>> opened_;
};

// The modules and the files must outlive it.
class Symbolizer {
 public:
  Symbolizer(const std::vector<Module>& modules, const SymbolFiles& files);
  Symbolizer(const Symbolizer&) = delete;
  Symbolizer& operator=(const Symbolizer&) = delete;

  // Innermost first: one frame is several locations where calls were inlined.
  const std::vector<Location>& locate(StackFrame frame);

  // The function that this frame has called by name, as a location in `module`; or null.
  const Location* callee_of(StackFrame frame, const std::string& module);

  // Whether a binary is gone or rebuilt, so that names are missing which it may have had.
  bool has_lost_names() const;

  // One for each reason why some address has got no name, or no line.
  std::vector<std::string> notes() const;

 private:
  Binary& binary_of(StackFrame frame);

  const std::vector<Module>& modules_;
  const SymbolFiles& files_;
  std::map<std::uint32_t, Binary*> binaries_;
  std::map<StackFrame, std::vector<Location>> known_;
  std::map<std::pair<StackFrame, std::string>, Location> callees_;
};

}  // namespace idealloc
