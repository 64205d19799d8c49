// ONNX models and PyTorch's records. The Python package's idealloc-convert turns them into JSON
// that holds a graph or a CSV table.
#pragma once

#include "adapter/table/read_options.h"

namespace idealloc {

enum class Foreign { Onnx, Snapshot, Profile };

// The first two by their bytes, and the last by its text.
std::optional<Foreign> foreign_binary(Input& input);
bool is_profile(Input& text);

// `path` is empty if there is none. Throws Error, which says what to install if that is the cause.
Content read_foreign(Foreign kind, Input input, const ReadOptions& options,
                     const std::string& path);

}  // namespace idealloc
