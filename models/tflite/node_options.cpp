#include "models/tflite/node_options.h"

#include "models/tflite/flexbuffer.h"

namespace idealloc::tflite {
namespace {

// Nothing if no kernel could run it.
template <typename Options>
std::optional<SlidingWindow> window_of(const Options& own, Bytes height, Bytes width) {
  constexpr std::int8_t kSame = 0;
  constexpr std::int8_t kValid = 1;
  SlidingWindow window{{height, own.stride_y()}, {width, own.stride_x()}, own.padding() == kSame};
  if constexpr (requires { own.dilation_y(); }) {
    window.y.dilation = own.dilation_y();
    window.x.dilation = own.dilation_x();
  }
  for (const Axis& axis : {window.y, window.x}) {
    if (std::min({axis.taps, axis.stride, axis.dilation}) < 1 || axis.reach() > INT32_MAX)
      return {};
  }
  if (own.padding() != kSame && own.padding() != kValid) return {};
  return window;
}

NodeOptions detection_options(const fb::Operator& source) {
  const auto* options = source.custom_options();
  if (options == nullptr || options->size() < 3) throw Error("it has no options");
  const auto number = [&](std::string_view key) {
    return static_cast<std::int32_t>(number_in_flexbuffer({options->data(), options->size()}, key));
  };
  return {.most_detections = number("max_detections"), .classes = number("num_classes")};
}

}  // namespace

NodeOptions read_node_options(const File& file, const fb::Operator& source, const Node& node) {
  if (node.is_custom)
    return node.kind == "TFLite_Detection_PostProcess" ? detection_options(source) : NodeOptions{};
  const Bytes height = node.input(1).extent(1);
  const Bytes width = node.input(1).extent(2);
  if (const auto* own = file.options_of<fb::Convolution>(source, kConvolutionTag))
    return {.window = window_of(*own, height, width)};
  if (const auto* own = file.options_of<fb::Depthwise>(source, kDepthwiseTag))
    return {.window = window_of(*own, height, width), .depth_multiplier = own->multiplier()};
  if (const auto* own = file.options_of<fb::Transposed>(source, kTransposedTag))
    return {.window = window_of(*own, height, width)};
  if (const auto* own = file.options_of<fb::Pooling>(source, kPoolingTag))
    return {.window = window_of(*own, own->height(), own->width())};
  if (const auto* own = file.options_of<fb::Svdf>(source, kSvdfTag))
    return {.svdf_rank = own->rank()};
  for (const OptionsTag tag : {kSpaceToDepthTag, kDepthToSpaceTag}) {
    if (const auto* own = file.options_of<fb::Blocks>(source, tag))
      return {.block_size = own->size()};
  }
  if (const auto* own = file.options_of<fb::Gather>(source, kGatherTag))
    return {.axis = own->axis(), .gather_batch_axes = own->batch_axes()};
  if (const auto* own = file.options_of<fb::Concatenation>(source, kConcatenationTag))
    return {.axis = own->axis(), .is_plain_copy = own->activation() == 0};
  if (const auto* own = file.options_of<fb::StridedSlice>(source, kStridedSliceTag)) {
    return {.is_plain_copy = (own->begin_mask() | own->end_mask() | own->ellipsis_mask() |
                              own->new_axis_mask() | own->shrink_mask()) == 0};
  }
  if (const auto* own = file.options_of<fb::MatrixProduct>(source, kMatrixProductTag))
    return {.transposes_left = own->transposes_left(), .transposes_right = own->transposes_right()};
  return {};
}

}  // namespace idealloc::tflite
