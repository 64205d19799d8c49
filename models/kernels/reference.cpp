// The scratch buffers of the reference kernels, and of the custom operators that come with them.
#include "core/text/text.h"
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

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

bool is_users_own(const Node& node) {
  return node.is_custom && !node.kind.starts_with("Signal") &&
         !is_among(node.kind, "TFLite_Detection_PostProcess CIRCULAR_BUFFER ethos-u");
}

Kernel reference_kernel(const Node& node, const Build& build) {
  return {.scratch = node.is_custom ? custom_scratch(node, build) : builtin_scratch(node, build)};
}

}  // namespace idealloc::tflite
