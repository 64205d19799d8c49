#include "models/tflite/node_options.h"

#include "models/tflite/flexbuffer.h"

namespace idealloc::tflite {
namespace {

// Nothing if no kernel could run it.
template <typename Options>
std::optional<SlidingWindow> window_of(const Options& given, Bytes height, Bytes width) {
  constexpr std::int8_t kSame = 0;
  constexpr std::int8_t kValid = 1;
  SlidingWindow window{
      {height, given.stride_y()}, {width, given.stride_x()}, given.padding() == kSame};
  if constexpr (requires { given.dilation_y(); }) {
    window.y.dilation = given.dilation_y();
    window.x.dilation = given.dilation_x();
  }
  for (const Axis& axis : {window.y, window.x}) {
    if (std::min({axis.taps, axis.stride, axis.dilation}) < 1 || axis.reach() > INT32_MAX)
      return {};
  }
  if (given.padding() != kSame && given.padding() != kValid) return {};
  return window;
}

NodeOptions custom_options(const fb::Operator& source, const Node& node) {
  const auto number = [&](std::string_view key) -> Bytes {
    const auto* options = source.custom_options();
    if (options == nullptr || options->size() < 3) throw Error("it has no options");
    return static_cast<std::int32_t>(number_in_flexbuffer({options->data(), options->size()}, key));
  };
  if (node.kind == "TFLite_Detection_PostProcess")
    return {.most_detections = number("max_detections"), .classes = number("num_classes")};
  if (node.kind == "SignalDelay")
    return {.samples_kept = node.input(0).extent(-1) + number("delay_length")};
  if (node.kind == "SignalFramer")
    return {.samples_kept =
                aligned_size(number("frame_size"), std::max<Bytes>(number("frame_step"), 1))};
  if (node.kind != "SignalStacker") return {};
  return {.samples_kept = node.output().elements};
}

}  // namespace

NodeOptions read_node_options(const File& file, const fb::Operator& source, const Node& node) {
  if (node.is_custom) return custom_options(source, node);
  const Bytes height = node.input(1).extent(1);
  const Bytes width = node.input(1).extent(2);
  if (const auto* given = file.options_of<fb::Convolution>(source, kConvolutionTag))
    return {.window = window_of(*given, height, width)};
  if (const auto* given = file.options_of<fb::Depthwise>(source, kDepthwiseTag))
    return {.window = window_of(*given, height, width), .depth_multiplier = given->multiplier()};
  if (const auto* given = file.options_of<fb::Transposed>(source, kTransposedTag))
    return {.window = window_of(*given, height, width)};
  if (const auto* given = file.options_of<fb::Pooling>(source, kPoolingTag))
    return {.window = window_of(*given, given->height(), given->width())};
  if (const auto* given = file.options_of<fb::Svdf>(source, kSvdfTag))
    return {.svdf_rank = given->rank()};
  for (const OptionsTag tag : {kSpaceToDepthTag, kDepthToSpaceTag}) {
    if (const auto* given = file.options_of<fb::Blocks>(source, tag))
      return {.block_size = given->size()};
  }
  if (const auto* given = file.options_of<fb::Gather>(source, kGatherTag))
    return {.axis = given->axis(), .gather_batch_axes = given->batch_axes()};
  if (const auto* given = file.options_of<fb::Concatenation>(source, kConcatenationTag))
    return {.axis = given->axis(), .is_plain_copy = given->activation() == 0};
  if (const auto* given = file.options_of<fb::StridedSlice>(source, kStridedSliceTag)) {
    return {.is_plain_copy = (given->begin_mask() | given->end_mask() | given->ellipsis_mask() |
                              given->new_axis_mask() | given->shrink_mask()) == 0};
  }
  if (const auto* given = file.options_of<fb::MatrixProduct>(source, kMatrixProductTag))
    return {.transposes_left = given->transposes_left(),
            .transposes_right = given->transposes_right()};
  return {};
}

}  // namespace idealloc::tflite
