// What TFLite Micro's kernels do with memory. None of it is in a model's file: it was read from the
// source of TFLite Micro 90b983c, CMSIS-NN 4ab83cc, esp-tflite-micro 99f49e1, ESP-NN d45b843 and
// tflite-micro-arduino-examples 7948b85.
#pragma once

#include "core/jobs/job.h"
#include "models/kernels/kernel_sets.h"
#include "models/kernels/node.h"

namespace idealloc::tflite {

// The shape that the kernel gives its first output before the model runs, whatever the file says.
// Nothing if it keeps the file's.
std::optional<std::vector<Bytes>> prepared_shape(const Node& node);

// The inputs that the output may be a view of, or take the place of, on every build.
std::vector<Share> shares_of(const Node& node);

// Of a slice or a concatenation of whole rows: where the smaller tensors lie in the larger.
std::vector<TensorPart> parts_of(const Node& node);

// Whether it only gives its input another shape.
bool is_view(const Node& node);
bool is_padding(const Node& node);
// Whether each element of the output depends only on those at its place in the inputs.
bool is_elementwise(const Node& node);

// Throws Error if a buffer would be too large for a kernel to ask for.
Kernel kernel_of(const Node& node, const Build& build);
// One for each of kBuilds.
std::vector<Kernel> kernels_of(const Node& node);

// What the runtime keeps for each tensor, constant or not.
inline Bytes bytes_of_record(const Build& build) { return 3 * build.pointer_size; }
// A TfLiteTensor with so many zero points, as the model's inputs and outputs have. Arm's GCC, with
// its short enums, makes it 8 B smaller.
inline Bytes bytes_of_full_record(const Build& build, std::size_t scales) {
  const Bytes quantization = 3 * build.pointer_size + 4 * (static_cast<Bytes>(scales) + 1);
  return aligned_size(6 * build.pointer_size + 16 + (scales > 0 ? quantization : 0),
                      build.pointer_size);
}

}  // namespace idealloc::tflite
