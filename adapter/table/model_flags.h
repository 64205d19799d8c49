// What the user says of a model.
#pragma once

#include <optional>

#include "adapter/kernels/kernel_sets.h"

namespace idealloc {

struct ModelFlags {
  std::optional<Reuse> reuse = {};
  std::optional<Kernels> kernels = {};
  bool reorder = false;
  bool keep_inputs = false;
  bool ignore_plan = false;
  std::vector<std::string> dimensions = {};  // Of ONNX: "batch=1".
  std::vector<std::string> shapes = {};      // Likewise: "x=1,3,224,224".

  bool any() const {
    return reuse || kernels || reorder || keep_inputs || !dimensions.empty() || !shapes.empty();
  }
};

}  // namespace idealloc
