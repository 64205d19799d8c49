// An operator of a TFLite model, with all that its kernel sees.
#pragma once

#include <cstring>
#include <optional>

#include "models/graph/graph.h"

namespace idealloc::tflite {

// The types that matter beyond their size.
enum Type : std::int8_t { kFloat32 = 0, kInt32 = 2, kUint8 = 3, kInt16 = 7, kInt8 = 9, kInt4 = 17 };

// An optional tensor that is left out has no elements.
struct Operand {
  TensorIndex index = 0;
  std::vector<Bytes> shape = {};
  Bytes elements = 0;
  Bytes width = 0;  // Of an element.
  std::int8_t type = -1;
  std::size_t scales = 0;
  std::pair<float, std::int64_t> scale_and_zero = {};  // The first.
  std::string_view data = {};                          // Of a constant.
  bool is_open = false;  // The file leaves an axis open, other than the batch.

  Bytes rank() const { return static_cast<Bytes>(shape.size()); }
  Bytes bytes() const { return elements * width; }
  // Those of a constant of 32-bit integers; otherwise none.
  std::vector<std::int32_t> integers() const {
    if (type != kInt32 || elements == 0 || std::ssize(data) != bytes()) return {};
    std::vector<std::int32_t> numbers(elements);
    std::memcpy(numbers.data(), data.data(), data.size());
    return numbers;
  }
  // From the end if negative; 0 if there is no such axis.
  Bytes extent(Bytes axis) const {
    if (axis < 0) axis += rank();
    return axis >= 0 && axis < rank() ? shape[axis] : 0;
  }
};

// One spatial axis of a window that slides over an image.
struct Axis {
  Bytes taps = 0;
  Bytes stride = 0;
  Bytes dilation = 1;

  Bytes reach() const { return (taps - 1) * dilation + 1; }
  // How many windows there are along an input of this extent.
  Bytes positions(Bytes in, bool is_padded) const {
    return (in + stride - (is_padded ? 1 : reach())) / stride;
  }
  // How far the windows reach beyond the input, on both sides together. It is negative if they end
  // before the input does.
  Bytes overhang(Bytes in, Bytes out) const { return (out - 1) * stride + reach() - in; }
  Bytes padding_before(Bytes in, Bytes out) const {
    return std::max<Bytes>(overhang(in, out), 0) / 2;
  }
};

// Of a convolution or pooling. Taps, strides and dilations are at least 1.
struct SlidingWindow {
  Axis y;
  Axis x;
  bool is_padded;  // SAME, as opposed to VALID.

  Bytes taps() const { return y.taps * x.taps; }
  bool is_dilated() const { return y.dilation > 1 || x.dilation > 1; }
  bool is_strided() const { return y.stride > 1 || x.stride > 1; }
};

// Those of an operator's options that bear on memory. Each is 0 unless the operator has it.
struct NodeOptions {
  std::optional<SlidingWindow> window = {};
  Bytes depth_multiplier = 0;
  Bytes svdf_rank = 0;
  Bytes block_size = 0;
  Bytes axis = 0;  // Of GATHER and CONCATENATION.
  Bytes gather_batch_axes = 0;
  bool is_plain_copy = false;  // A slice has no masks; a concatenation has no activation.
  bool transposes_left = false;
  bool transposes_right = false;
  Bytes most_detections = 0;
  Bytes classes = 0;
  Bytes samples_kept = 0;  // By an operator of the Signal library, for each row.
};

struct Node {
  std::string_view kind;
  bool is_custom;
  std::vector<const Operand*> inputs;
  std::vector<const Operand*> outputs;
  NodeOptions options = {};

  static inline const Operand kMissing;
  const Operand& input(std::size_t at) const { return at < inputs.size() ? *inputs[at] : kMissing; }
  const Operand& output() const { return outputs.empty() ? kMissing : *outputs[0]; }

  // Of a node with a window.
  Bytes padding_top() const {
    return options.window->y.padding_before(input(0).extent(1), output().extent(1));
  }
  Bytes padding_left() const {
    return options.window->x.padding_before(input(0).extent(2), output().extent(2));
  }
};

// A subgraph's. The nodes point at the operands, and those into the file.
struct Nodes {
  std::vector<Operand> operands;
  std::vector<Node> nodes;
};

}  // namespace idealloc::tflite
