// The reference kernels write their output in order. So it may start `lead` elements below the
// input if no element has more before it than the lead plus the lowest index that it reads.
//
//     input                +-----|================+     = still to be read
//     output  +##################|------+               # written so far
//             |<---lead--->|
#include <algorithm>

#include "core/text/text.h"
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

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
