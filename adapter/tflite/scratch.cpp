#include "adapter/tflite/scratch.h"

#include <flatbuffers/flexbuffers.h>

#include "core/text.h"

namespace idealloc::tflite {
namespace {

using Sizes = std::vector<Bytes>;

constexpr Bytes kInt = 4;
constexpr Bytes kPointer = 8;  // The most that it may be.

// Throws Error beyond what a kernel can ask for.
Bytes product(std::initializer_list<Bytes> factors) {
  Bytes result = 1;
  for (const Bytes factor : factors) {
    if (factor < 0 || __builtin_mul_overflow(result, factor, &result) || result > INT32_MAX)
      throw Error("its scratch buffer has an impossible size");
  }
  return result;
}

Sizes detection_scratch(const Node& node) {
  const auto* options = node.source.custom_options();
  if (options == nullptr || options->size() < 3) throw Error("it has no options");
  const std::vector<std::uint8_t> aligned(options->begin(), options->end());
  if (!flexbuffers::VerifyBuffer(aligned.data(), aligned.size()))
    throw Error("its options are damaged");
  const flexbuffers::Map map = flexbuffers::GetRoot(aligned).AsMap();
  const Bytes most = map["max_detections"].AsInt32();
  const Bytes classes = map["num_classes"].AsInt32();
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
          per_box(std::max(classes, most)),
          per_box(std::min(boxes, most))};
}

std::optional<Sizes> custom_scratch(const Node& node) {
  if (node.kind == "TFLite_Detection_PostProcess") return detection_scratch(node);
  // The output has a complex number for each two samples, and one more.
  if (node.kind == "SignalRfft")
    return Sizes{product({node.output().extent(-1) - 2, node.input(0).width})};
  if (node.kind.starts_with("Signal") || node.kind == "CIRCULAR_BUFFER") return Sizes{};
  return {};
}

Sizes reference_scratch(const Node& node) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  if (is_among(node.kind, "CONV_2D DEPTHWISE_CONV_2D FULLY_CONNECTED"))
    return {node.input(1).type == kInt4 ? node.input(1).elements : 0};
  if (node.kind == "ADD_N") return {kPointer * static_cast<Bytes>(node.inputs.size())};
  if (node.kind == "MIRROR_PAD") return {kInt * in.rank(), kInt * in.rank()};
  if (is_among(node.kind, "MEAN SUM REDUCE_MAX REDUCE_MIN REDUCE_ALL")) {
    const bool has_sums =
        is_among(node.kind, "MEAN SUM") && (in.type == kInt8 || in.type == kInt16);
    return {has_sums ? kInt * out.elements : 0, kInt * in.rank(), kInt * node.input(1).elements};
  }
  if (node.kind == "SVDF") {
    const auto* options = node.options<fb::Svdf>(kSvdfTag);
    const Bytes sums = product({kInt, in.extent(0), node.input(1).extent(0)});
    const Bytes rank = options != nullptr ? std::max(options->rank(), 1) : 1;
    return {sums, in.type == kInt8 ? sums / rank : 0};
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

// Two columns of 16-bit numbers, each as long as a filter.
Bytes column_buffer(const Operand& filter, Bytes channels, Bytes multiple) {
  const Bytes column = product({filter.extent(1), filter.extent(2), channels});
  return 4 * ((column + multiple - 1) / multiple * multiple);
}

Sizes cmsis_convolution_scratch(const Node& node) {
  const Operand& in = node.input(0);
  const Operand& filter = node.input(1);
  const auto* options = node.options<fb::Convolution>(kConvolutionTag);
  if (in.type == kInt16 && node.input(2).type != kInt32)
    return {column_buffer(filter, in.extent(3), 1)};
  const bool is_pointwise = filter.extent(1) * filter.extent(2) == 1 &&
                            filter.extent(3) == in.extent(3) && options != nullptr &&
                            options->dilation_x() == 1 && options->dilation_y() == 1;
  return {in.type == kInt8 && !is_pointwise ? column_buffer(filter, in.extent(3), 4) : 0};
}

Sizes cmsis_transposed_scratch(const Node& node, const fb::Transposed& options) {
  constexpr Bytes kMostChannelsUnreversed = 16;
  const Operand& filter = node.input(1);
  const Operand& in = node.input(2);
  if (std::max(options.stride_x(), options.stride_y()) <= 2 &&
      in.extent(3) > kMostChannelsUnreversed)
    return {column_buffer(filter, in.extent(3), 4), filter.elements};
  const Bytes stride_y = options.stride_y();
  return {product({(in.extent(2) - 1) * options.stride_x() + std::max(filter.extent(2), stride_y),
                   node.output().extent(3), std::max(filter.extent(1), stride_y), kInt})};
}

Sizes cmsis_scratch(const Node& node) {
  const Operand& in = node.input(0);
  const Operand& filter = node.input(1);
  if (node.kind == "CONV_2D") return cmsis_convolution_scratch(node);
  if (node.kind == "DEPTHWISE_CONV_2D") {
    const auto* options = node.options<fb::Depthwise>(kDepthwiseTag);
    const bool is_plain = options != nullptr && options->dilation_x() == 1 &&
                          options->dilation_y() == 1 && in.extent(0) == 1 &&
                          in.extent(3) == node.output().extent(3);
    return {filter.type == kInt4 && is_plain ? product({filter.elements, 2}) : 0};
  }
  if (node.kind == "FULLY_CONNECTED") {
    const bool is_pointwise = filter.type == kInt8 && in.type == kInt8 &&
                              node.output().rank() > 2 && filter.extent(-1) % 4 == 0;
    return {is_pointwise && filter.scales <= 1 ? 2 * kInt * node.output().extent(-1) : 0};
  }
  if (node.kind == "TRANSPOSE_CONV" && node.input(2).type == kInt8) {
    if (const auto* options = node.options<fb::Transposed>(kTransposedTag))
      return cmsis_transposed_scratch(node, *options);
  }
  Sizes sizes = reference_scratch(node);
  if (node.kind == "UNIDIRECTIONAL_SEQUENCE_LSTM" && in.type != kFloat32) sizes.pop_back();
  return sizes;
}

}  // namespace

std::optional<std::vector<Bytes>> scratch_of(const Node& node, Kernels kernels) {
  if (node.is_custom) return custom_scratch(node);
  return kernels == Kernels::CmsisNn ? cmsis_scratch(node) : reference_scratch(node);
}

}  // namespace idealloc::tflite
