#include <algorithm>

#include "core/text/text.h"
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

// The scratch buffers of the reference kernels, and of the custom operators that come with them.

using Sizes = std::vector<Bytes>;

Sizes detection_scratch(const Node& node) {
  const Bytes most = node.options.most_detections;
  const Bytes boxes = node.input(0).extent(1);
  const auto per_box = [&](Bytes words) { return product({boxes, words, kInt}); };
  return {boxes,
          per_box(4),
          product({node.input(1).extent(1), node.input(1).extent(2), kInt}),
          per_box(1),
          per_box(1),
          per_box(most),
          per_box(most),
          per_box(1),
          per_box(most),
          per_box(std::max(node.options.classes, most)),
          per_box(std::min(boxes, most))};
}

Sizes custom_scratch(const Node& node, const Build& build) {
  if (node.kind == "TFLite_Detection_PostProcess") return detection_scratch(node);
  // The output has a complex number for each two samples, and one more.
  if (node.kind == "SignalRfft")
    return {product({node.output().extent(-1) - 2, node.input(0).width})};
  if (node.kind == "ethos-u") {  // The address and the size of each tensor.
    const Bytes tensors = std::ssize(node.inputs) + std::ssize(node.outputs);
    return {8 * tensors, build.pointer_size * tensors};
  }
  return {};
}

Sizes builtin_scratch(const Node& node, const Build& build) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  if (is_among(node.kind, "CONV_2D DEPTHWISE_CONV_2D FULLY_CONNECTED"))
    return {node.input(1).type == kInt4 ? node.input(1).elements : 0};
  if (node.kind == "ADD_N") return {build.pointer_size * std::ssize(node.inputs)};
  if (node.kind == "MIRROR_PAD") return {kInt * in.rank(), kInt * in.rank()};
  if (is_among(node.kind, "MEAN SUM REDUCE_MAX REDUCE_MIN REDUCE_ALL")) {
    const bool has_sums =
        is_among(node.kind, "MEAN SUM") && (in.type == kInt8 || in.type == kInt16);
    if (build.is_arduino && is_among(node.kind, "MEAN SUM"))
      return {has_sums ? kInt * out.elements : 0};
    return {has_sums ? kInt * out.elements : 0, kInt * in.rank(), kInt * node.input(1).elements};
  }
  if (node.kind == "SVDF") {
    const Bytes sums = product({kInt, in.extent(0), node.input(1).extent(0)});
    return {sums, in.type == kInt8 ? sums / std::max<Bytes>(node.options.svdf_rank, 1) : 0};
  }
  if (node.kind == "TRANSPOSE_CONV") {
    const Operand& bias = node.input(3);
    if (node.input(2).type == kInt8) return {kInt * out.elements};
    if (node.input(2).type != kInt16) return {};
    return {2 * kInt * out.elements, bias.type == kInt16 ? 2 * kInt * bias.elements : 0};
  }
  constexpr std::size_t kCellState = 19;
  if (node.kind == "UNIDIRECTIONAL_SEQUENCE_LSTM") return Sizes(4, node.input(kCellState).bytes());
  return {};
}

}  // namespace

Kernel reference_kernel(const Node& node, const Build& build) {
  return {.scratch = node.is_custom ? custom_scratch(node, build) : builtin_scratch(node, build)};
}

namespace {

// The reference kernels write their output in order. So it may start `lead` elements below the
// input if no element has more before it than the lead plus the lowest index that it reads.
//
//     input                +-----|================+     = still to be read
//     output  +##################|------+               # written so far
//             |<---lead--->|

constexpr Bytes kLongestAxis = 1 << 20;

// The most by which the writes lead along one axis. Nothing if the shapes disagree.
std::optional<Bytes> lead_along(const Axis& axis, bool is_padded, Bytes in, Bytes out,
                                Bytes in_step, Bytes out_step) {
  if (out > kLongestAxis || out != axis.positions(in, is_padded)) return {};
  const Bytes before = axis.padding_before(in, out);
  std::optional<Bytes> most;
  for (Bytes at = 0; at < out; ++at) {
    const Bytes origin = at * axis.stride - before;
    const Bytes tap = origin >= 0 ? 0 : (axis.dilation - 1 - origin) / axis.dilation;
    const Bytes first = origin + tap * axis.dilation;
    if (tap < axis.taps && first < in)
      most = std::max(most.value_or(INT64_MIN), at * out_step - first * in_step);
    // Beyond the padding the lead is linear, so only the last window can raise it.
    if (origin >= 0) at = std::max(at, out - 2);
  }
  return most;
}

// An output channel reads only the input channels of its own group. 0 if the shapes disagree.
Bytes channel_groups(const Node& node) {
  const Bytes in = node.input(0).extent(3);
  const Bytes out = node.output().extent(3);
  if (node.kind == "CONV_2D") {
    const Operand& filter = node.input(1);
    return filter.rank() == 4 && filter.elements > 0 ? in / filter.shape[3] : 0;
  }
  if (node.kind == "DEPTHWISE_CONV_2D") return in * node.options.depth_multiplier == out ? in : 0;
  return is_among(node.kind, "AVERAGE_POOL_2D MAX_POOL_2D") && in == out ? in : 0;
}

// The lead is a sum over batch, row, column and channel, so each has its own maximum.
std::optional<Bytes> window_lead(const Node& node, const SlidingWindow& window) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  const Bytes groups = channel_groups(node);
  if (in.rank() != 4 || out.rank() != 4 || in.shape[0] != out.shape[0] || groups < 1 ||
      in.shape[3] % groups != 0 || out.shape[3] % groups != 0)
    return {};
  const auto rows = lead_along(window.y, window.is_padded, in.shape[1], out.shape[1],
                               in.shape[2] * in.shape[3], out.shape[2] * out.shape[3]);
  const auto columns =
      lead_along(window.x, window.is_padded, in.shape[2], out.shape[2], in.shape[3], out.shape[3]);
  if (!rows || !columns) return {};
  const auto growth_before_last = [](Bytes read, Bytes written, Bytes parts) {
    return std::max<Bytes>(written - read, 0) / parts * (parts - 1);
  };
  return growth_before_last(in.elements, out.elements, in.shape[0]) + *rows + *columns +
         growth_before_last(in.shape[3], out.shape[3], groups) + out.shape[3] / groups - 1;
}

// How far the last element moves.
std::optional<Bytes> padding_lead(const Node& node) {
  const Operand& in = node.input(0);
  const std::vector<std::int32_t> amounts = node.input(1).integers();
  if (in.rank() != node.output().rank() || amounts.size() != 2 * in.shape.size()) return {};
  Bytes last = 0;
  for (std::size_t axis = 0; axis < in.shape.size(); ++axis) {
    const std::array around{amounts[2 * axis], amounts[2 * axis + 1]};
    const Bytes extent = node.output().shape[axis];
    if (around[0] < 0 || around[1] < 0 || in.shape[axis] + around[0] + around[1] != extent)
      return {};
    last = last * extent + around[0] + in.shape[axis] - 1;
  }
  return last - (in.elements - 1);
}

}  // namespace

std::optional<Bytes> reference_lead(const Node& node) {
  const Operand& in = node.input(0);
  if (in.type != node.output().type || std::ranges::count(node.inputs, &in) != 1) return {};
  if (node.options.window) return window_lead(node, *node.options.window);
  return is_among(node.kind, "PAD PADV2") ? padding_lead(node) : std::nullopt;
}

}  // namespace idealloc::tflite
