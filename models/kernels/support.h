#pragma once

// Which operators TFLite Micro has, and for which types.

#include <string>

#include "models/kernels/kernel_sets.h"
#include "models/kernels/node.h"

namespace idealloc::tflite {

// What the build would need to run the node: "TILE", or "CONV_2D of uint8". Empty if it has that,
// or if the operator is the user's own.
std::string lack_of(const Node& node, const Build& build);

// Whether it is a custom operator that TFLite Micro does not ship.
bool is_users_own(const Node& node);

// The method of MicroMutableOpResolver that adds an operator: "AddConv2D". Empty if there is none.
std::string resolver_method(std::string_view kind);

// About how much code a firmware gains with one of the operators that splitting adds.
Bytes code_bytes(std::string_view kind);

}  // namespace idealloc::tflite
