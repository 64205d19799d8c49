// An operator with all that its kernel sees.
#pragma once

#include "adapter/tflite/file.h"
#include "graph/graph.h"

namespace idealloc::tflite {

// The types that matter beyond their size.
enum Type : std::int8_t { kFloat32 = 0, kInt32 = 2, kInt16 = 7, kInt8 = 9, kInt4 = 17 };

// The tags of the options that are read.
enum OptionsTag : std::uint8_t {
  kConvolutionTag = 1,
  kDepthwiseTag = 2,
  kPoolingTag = 5,
  kSvdfTag = 6,
  kTransposedTag = 49,
  kIfTag = 92,
  kWhileTag = 93,
  kCallOnceTag = 103,
  kHandleTag = 111,
};

// An optional tensor that is left out has no elements.
struct Operand {
  TensorIndex index = 0;
  std::vector<Bytes> shape = {};
  Bytes elements = 0;
  Bytes width = 0;  // Of an element.
  std::int8_t type = -1;
  std::size_t scales = 0;
  std::string_view data = {};  // Of a constant.

  Bytes rank() const { return static_cast<Bytes>(shape.size()); }
  Bytes bytes() const { return elements * width; }
  // From the end if negative; 0 if there is no such axis.
  Bytes extent(Bytes axis) const {
    if (axis < 0) axis += rank();
    return axis >= 0 && axis < rank() ? shape[axis] : 0;
  }
};

struct Node {
  const File& file;
  const fb::Operator& source;
  std::string_view kind;
  bool is_custom;
  std::vector<const Operand*> inputs;
  std::vector<const Operand*> outputs;

  static inline const Operand kMissing;
  const Operand& input(std::size_t at) const { return at < inputs.size() ? *inputs[at] : kMissing; }
  const Operand& output() const { return outputs.empty() ? kMissing : *outputs[0]; }
  template <typename Options>
  const Options* options(OptionsTag tag) const {
    return file.options_of<Options>(source, tag);
  }
};

}  // namespace idealloc::tflite
