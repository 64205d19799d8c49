// Where each of TFLite Micro's kernels lets its output lie on an input.
#pragma once

#include "adapter/table/model_flags.h"
#include "adapter/tflite/node.h"

namespace idealloc::tflite {

// None for an operator that is custom, unknown, or not shaped as its kernel expects.
std::vector<Share> shares_of(const Node& node, Kernels kernels);

}  // namespace idealloc::tflite
