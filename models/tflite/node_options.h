#pragma once

#include "models/kernels/node.h"
#include "models/tflite/file.h"

namespace idealloc::tflite {

// Which table an operator's options are.
enum OptionsTag : std::uint8_t {
  kConvolutionTag = 1,
  kDepthwiseTag = 2,
  kPoolingTag = 5,
  kSvdfTag = 6,
  kConcatenationTag = 10,
  kSpaceToDepthTag = 19,
  kGatherTag = 23,
  kStridedSliceTag = 32,
  kTransposedTag = 49,
  kIfTag = 92,
  kWhileTag = 93,
  kDepthToSpaceTag = 94,
  kMatrixProductTag = 101,
  kCallOnceTag = 103,
  kHandleTag = 111,
};

// The node has its kind and operands. Throws Error if the options are damaged.
NodeOptions read_node_options(const File& file, const fb::Operator& source, const Node& node);

}  // namespace idealloc::tflite
