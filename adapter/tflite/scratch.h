// The buffers that TFLite Micro's kernels ask for. They are not in the file.
#pragma once

#include "adapter/table/model_flags.h"
#include "adapter/tflite/node.h"

namespace idealloc::tflite {

// Their sizes, in the order of asking. Nothing for a custom operator that TFLite Micro does not
// ship.
std::optional<std::vector<Bytes>> scratch_of(const Node& node, Kernels kernels);

}  // namespace idealloc::tflite
