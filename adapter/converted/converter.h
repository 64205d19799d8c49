#pragma once

#include <optional>
#include <string>
#include <vector>

namespace idealloc {

// Runs idealloc-convert, from beside this program or else from the PATH, on these bytes. Returns
// what it prints, or nothing if it is not installed. Throws Error if it fails.
std::optional<std::string> run_converter(const std::string& bytes,
                                         const std::vector<std::string>& words);

}  // namespace idealloc
