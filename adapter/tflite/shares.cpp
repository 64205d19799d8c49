// The reference kernels write their output in order. So it is safe from `distance` bytes below the
// input if no element has more bytes before it than the distance plus the lowest address it reads.
//
//     input                +-----|================+     = still to be read
//     output  +##################|------+               # written so far
//             |<-distance->|
#include "adapter/tflite/shares.h"

#include <cstring>

#include "core/text.h"

namespace idealloc::tflite {
namespace {

constexpr std::string_view kViews = "RESHAPE SQUEEZE EXPAND_DIMS";
constexpr std::string_view kElementwise =
    "ABS ADD CAST CEIL COS DIV ELU EXP FLOOR FLOOR_DIV FLOOR_MOD HARD_SWISH LEAKY_RELU LOG "
    "LOGICAL_AND LOGICAL_NOT LOGICAL_OR LOGISTIC MAXIMUM MINIMUM MUL NEG PRELU QUANTIZE RELU RELU6 "
    "ROUND RSQRT SIN SQRT SQUARE SQUARED_DIFFERENCE SUB TANH";
constexpr Bytes kLongestAxis = 1 << 20;

// One spatial axis of a sliding window.
struct Axis {
  Bytes taps;
  Bytes stride;
  Bytes dilation = 1;
};

struct Window {
  Axis y;
  Axis x;
  std::int8_t padding;  // 0 is SAME, and 1 VALID.
  Bytes groups;         // Of channels. An output channel reads only its own group's.
};

// The most by which the written bytes lead along one axis. Nothing if the shapes disagree.
std::optional<Bytes> lead_along(const Axis& axis, std::int8_t padding, Bytes in, Bytes out,
                                Bytes in_step, Bytes out_step) {
  if (std::min({axis.taps, axis.stride, axis.dilation}) < 1 || out > kLongestAxis) return {};
  const Bytes reach = (axis.taps - 1) * axis.dilation + 1;
  if (out != (in + axis.stride - (padding == 0 ? 1 : reach)) / axis.stride) return {};
  const Bytes before = std::max<Bytes>((out - 1) * axis.stride + reach - in, 0) / 2;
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

// In elements. The lead is a sum over batch, row, column and channel, so each has its own maximum.
std::optional<Bytes> window_lead(const Window& window, const Operand& in, const Operand& out) {
  if (in.rank() != 4 || out.rank() != 4 || in.shape[0] != out.shape[0] || window.groups < 1 ||
      in.shape[3] % window.groups != 0 || out.shape[3] % window.groups != 0 ||
      (window.padding != 0 && window.padding != 1))
    return {};
  const auto rows = lead_along(window.y, window.padding, in.shape[1], out.shape[1],
                               in.shape[2] * in.shape[3], out.shape[2] * out.shape[3]);
  const auto columns =
      lead_along(window.x, window.padding, in.shape[2], out.shape[2], in.shape[3], out.shape[3]);
  if (!rows || !columns) return {};
  const auto growth_before_last = [](Bytes read, Bytes written, Bytes parts) {
    return std::max<Bytes>(written - read, 0) / parts * (parts - 1);
  };
  return growth_before_last(in.elements, out.elements, in.shape[0]) + *rows + *columns +
         growth_before_last(in.shape[3], out.shape[3], window.groups) +
         out.shape[3] / window.groups - 1;
}

std::optional<Window> window_of(const Node& node) {
  const Operand& in = node.input(0);
  const Operand& filter = node.input(1);
  if (node.kind == "CONV_2D") {
    const auto* own = node.options<fb::Convolution>(kConvolutionTag);
    if (own == nullptr || filter.rank() != 4 || filter.elements == 0) return {};
    return Window{{filter.shape[1], own->stride_y(), own->dilation_y()},
                  {filter.shape[2], own->stride_x(), own->dilation_x()},
                  own->padding(),
                  in.extent(3) / filter.shape[3]};
  }
  if (node.kind == "DEPTHWISE_CONV_2D") {
    const auto* own = node.options<fb::Depthwise>(kDepthwiseTag);
    if (own == nullptr || in.extent(3) * own->multiplier() != node.output().extent(3)) return {};
    return Window{{filter.extent(1), own->stride_y(), own->dilation_y()},
                  {filter.extent(2), own->stride_x(), own->dilation_x()},
                  own->padding(),
                  in.extent(3)};
  }
  if (node.kind != "AVERAGE_POOL_2D" && node.kind != "MAX_POOL_2D") return {};
  const auto* own = node.options<fb::Pooling>(kPoolingTag);
  if (own == nullptr || in.extent(3) != node.output().extent(3)) return {};
  return Window{{own->height(), own->stride_y()},
                {own->width(), own->stride_x()},
                own->padding(),
                in.extent(3)};
}

// How far the last element moves.
std::optional<Bytes> padding_lead(const Node& node) {
  const Operand& in = node.input(0);
  const Operand& amounts = node.input(1);
  if (amounts.type != kInt32 || in.rank() != node.output().rank() ||
      amounts.data.size() != in.shape.size() * 2 * sizeof(std::int32_t))
    return {};
  Bytes last = 0;
  for (std::size_t axis = 0; axis < in.shape.size(); ++axis) {
    std::array<std::int32_t, 2> around{};
    std::memcpy(around.data(), &amounts.data[axis * sizeof around], sizeof around);
    const Bytes extent = node.output().shape[axis];
    if (around[0] < 0 || around[1] < 0 || in.shape[axis] + around[0] + around[1] != extent)
      return {};
    last = last * extent + around[0] + in.shape[axis] - 1;
  }
  return last - (in.elements - 1);
}

// What CMSIS-NN's portable kernels need beyond the reference's, in elements. It leaves floats to
// those. A 1x1 or grouped convolution there goes through all pixels for each few channels, so
// its whole input is needed to the end.
std::optional<Bytes> cmsis_lead(const Node& node, const std::optional<Window>& window) {
  const Operand& in = node.input(0);
  if (in.type == kFloat32) return 0;
  if (in.type != kInt8 || node.input(1).type == kInt4) return {};
  if (!window) return std::max<Bytes>(in.extent(-2), 1) * in.extent(-1);  // It copies whole rows.
  if (node.kind == "CONV_2D" && (window->groups > 1 || window->x.taps * window->y.taps == 1))
    return {};
  return node.kind == "MAX_POOL_2D" ? in.extent(3) : 0;  // It works in the output pixel.
}

std::optional<Bytes> overlap_distance(const Node& node, Kernels kernels) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  if (in.type != out.type || std::ranges::count(node.inputs, &in) != 1) return {};
  const std::optional<Window> window = window_of(node);
  std::optional<Bytes> lead;
  if (window) lead = window_lead(*window, in, out);
  if (node.kind == "PAD" || node.kind == "PADV2") lead = padding_lead(node);
  const std::optional<Bytes> more = kernels == Kernels::CmsisNn ? cmsis_lead(node, window) : 0;
  if (!lead || !more) return {};
  return aligned_size(std::max<Bytes>(*lead + *more, 0) * in.width);
}

}  // namespace

std::vector<Share> shares_of(const Node& node, Kernels kernels) {
  const Operand& out = node.output();
  if (node.is_custom || node.outputs.size() != 1 || out.elements == 0 ||
      node.input(0).elements == 0)
    return {};
  const auto is_alike = [&](const Operand& in) {
    return in.elements == out.elements && in.width == out.width && in.type != kInt4 &&
           out.type != kInt4;
  };
  std::vector<Share> shares;
  if (is_among(node.kind, kViews)) {
    if (is_alike(node.input(0))) shares.push_back({Reuse::Views, node.input(0).index});
  } else if (is_among(node.kind, kElementwise)) {
    if (is_alike(node.input(0))) shares.push_back({Reuse::InPlace, node.input(0).index});
    if (is_alike(node.input(1)) && node.inputs[1] != node.inputs[0])
      shares.push_back({Reuse::InPlace, node.input(1).index});
  } else if (const auto distance = overlap_distance(node, kernels);
             distance && *distance < out.bytes()) {
    shares.push_back({Reuse::Overlap, node.input(0).index, *distance});
  }
  return shares;
}

}  // namespace idealloc::tflite
