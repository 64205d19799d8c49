// What the user says of a model.
#pragma once

#include <optional>

#include "graph/graph.h"

namespace idealloc {

// Kernel sets differ in their order of reads and writes, and in their scratch buffers.
enum class Kernels { Reference, CmsisNn };
inline const std::vector<std::string_view> kKernelsNames{"reference", "cmsis-nn"};
inline std::string_view name_of(Kernels kernels) {
  return kKernelsNames[static_cast<std::size_t>(kernels)];
}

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
