// What TFLite Micro's kernels do with memory. None of it is in a model's file: it was read from the
// source of TFLite Micro 90b983c, CMSIS-NN 4ab83cc, esp-tflite-micro 99f49e1 and ESP-NN d45b843.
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

// Whether each element of the output depends only on those at its place in the inputs.
bool is_elementwise(const Node& node);

// Throws Error if a buffer would be too large for a kernel to ask for.
Kernel kernel_of(const Node& node, const Build& build);
// One for each of kBuilds.
std::vector<Kernel> kernels_of(const Node& node);

// About how large an arena must be to hold this head and all else that TFLite Micro keeps. The
// offsets are per tensor, or none.
Bytes estimate_whole_arena(const Graph& graph, const std::vector<Bytes>& offsets, BuildIndex build,
                           Bytes head);

// What the runtime keeps for each tensor, constant or not.
inline Bytes bytes_of_record(const Build& build) { return 3 * build.pointer_size; }

// Whether it is a custom operator that TFLite Micro does not ship.
bool is_users_own(const Node& node);

}  // namespace idealloc::tflite
