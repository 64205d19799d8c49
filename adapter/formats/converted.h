// Formats that the Python package converts: ONNX models, and PyTorch's snapshots and profiles.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "adapter/table/read_options.h"

namespace idealloc {

// Runs idealloc-convert, from beside this program or else from the PATH, on these bytes. Returns
// what it prints, or nothing if it is not installed. Throws Error if it fails.
std::optional<std::string> run_converter(const std::string& bytes,
                                         const std::vector<std::string>& words);

// ONNX models and PyTorch's records. The Python package's idealloc-convert turns them into JSON
// that holds a graph or a CSV table.
enum class Foreign { Onnx, Snapshot, Profile };

// The first two by their bytes, and the last by its text.
std::optional<Foreign> foreign_binary(Input& input);
bool is_profile(Input& text);

// `path` is empty if there is none. Throws Error, which says what to install if that is the cause.
Content read_foreign(Foreign kind, Input input, const ReadOptions& options,
                     const std::string& path);

}  // namespace idealloc
