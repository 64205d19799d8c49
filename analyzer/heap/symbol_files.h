// Finds binaries and debug files by their build ids, whatever they are called now.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace idealloc {

class SymbolFiles {
 public:
  // Looks through the folders and all below them. Throws Error if one cannot be read.
  explicit SymbolFiles(const std::vector<std::string>& folders = {});

  // The largest such file, which is the one that is not stripped; or null.
  const std::string* find(const std::string& build_id) const;

 private:
  std::map<std::string, std::pair<std::uintmax_t, std::string>> files_;
};

}  // namespace idealloc
