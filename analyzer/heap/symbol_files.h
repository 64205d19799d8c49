// Finds binaries and debug files by their build ids, whatever they are called now. A binary that
// has no build id is found by its name.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "adapter/table/trace_info.h"

namespace idealloc {

class SymbolFiles {
 public:
  // Looks through the folders and all below them. Throws Error if one cannot be read.
  explicit SymbolFiles(const std::vector<std::string>& folders = {});

  // The largest such file, which is the one that is not stripped; or null.
  const std::string* find(const Module& module) const;

 private:
  std::map<Module, std::pair<std::uintmax_t, std::string>> files_;
};

}  // namespace idealloc
