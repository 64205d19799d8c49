// Espressif's ESP-NN, which replaces kernels for 8-bit tensors only. Its generic C writes in the
// reference's order. The ESP32-S3's convolutions and pooling are in assembly, for which no overlap
// was shown to be safe.
#include "core/text/text.h"
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

// The extents of a convolution, by which the S3's code sizes its padded and widened copies.
struct Extents {
  explicit Extents(const Node& node)
      : window(*node.options.window),
        height(node.input(0).extent(1)),
        width(node.input(0).extent(2)),
        depth(node.input(0).extent(3)),
        out_height(node.output().extent(1)),
        out_width(node.output().extent(2)),
        out_depth(node.output().extent(3)),
        top(node.padding_top()),
        left(node.padding_left()),
        below(out_height * window.y.stride + window.y.taps - 1 - height),
        beyond(out_width * window.x.stride + window.x.taps - 1 - width) {}

  bool is_padded() const { return top > 0 || left > 0; }
  Bytes image(Bytes more_rows, Bytes more_columns, Bytes channels) const {
    return product({height + more_rows, width + more_columns, channels});
  }
  Bytes filter(Bytes channels) const { return product({window.y.taps, window.x.taps, channels}); }

  SlidingWindow window;
  Bytes height, width, depth;
  Bytes out_height, out_width, out_depth;
  Bytes top, left;      // The padding before the image.
  Bytes below, beyond;  // The rows and columns that the S3's loops may read after it.
};

Bytes s3_convolution_scratch(const Extents& layer) {
  constexpr Bytes kSlack = 64;
  const SlidingWindow& window = layer.window;
  if (window.taps() == 1 && !window.is_strided()) {
    const Bytes depth = rounded_up(layer.depth, 8);
    return (depth != layer.depth ? layer.image(0, 0, depth) : 0) +
           product({depth, layer.out_depth}) + (layer.image(0, 0, 1) >= 8 ? 16 * depth : 0) +
           kSlack;
  }
  const Bytes sums = kInt * layer.out_depth;
  const Bytes row = product({window.x.taps, layer.depth});
  if (row < 16 && layer.filter(layer.depth) >= 16)
    return sums + product({layer.out_depth + 1, aligned_size(layer.filter(layer.depth))}) + 32 +
           kSlack;
  const Bytes below = std::max<Bytes>(layer.below, 0);
  const Bytes beyond = std::max<Bytes>(layer.beyond, 0);
  return (layer.is_padded() ? layer.image(2 * layer.top, 2 * layer.left, layer.depth) : 0) +
         (below + beyond > 0 ? layer.image(below, beyond, layer.depth) : 0) +
         product({layer.filter(aligned_size(layer.depth)), layer.out_depth}) +
         product({aligned_size(row), window.y.taps, layer.out_depth}) + sums + kSlack;
}

// For 3x3 filters over a multiple of 8 channels, and at least 16.
Bytes s3_three_by_three_scratch(const Extents& layer) {
  constexpr Bytes kLargestWholeCopy = 40 * Bytes{1024};
  if (layer.depth % 16 != 0) {
    const Bytes depth = aligned_size(layer.depth);
    return layer.filter(depth) +
           layer.image(2 * layer.top + std::max<Bytes>(layer.below, 0),
                       2 * layer.left + std::max<Bytes>(layer.beyond, 0), depth) +
           product({layer.out_height, layer.out_width, depth}) + 64;
  }
  const Bytes rows = layer.is_padded() ? 2 * layer.top : layer.below;
  const Bytes columns = layer.is_padded() ? 2 * layer.left : layer.beyond;
  Bytes copy = rows != 0 || columns != 0 ? layer.image(rows, columns, layer.depth) : 0;
  if (copy > kLargestWholeCopy) copy = product({3, layer.width + columns, layer.depth});
  return layer.filter(layer.depth) + copy + 16;
}

Bytes s3_depthwise_scratch(const Extents& layer, Bytes multiplier) {
  constexpr Bytes kLargestWholeCopy = 48 * Bytes{1024};
  constexpr Bytes kSlack = 32;
  const Bytes filter = layer.filter(product({layer.depth, multiplier}));
  const Bytes widened = 2 * (filter + layer.image(0, 0, layer.depth));  // Both, in 16 bits.
  if (multiplier != 1 || layer.depth < 4) return (multiplier % 4 == 0 ? widened : 0) + kSlack;
  if (layer.depth % 8 != 0) {
    const Bytes depth = rounded_up(layer.depth, 8);
    return 2 * (layer.filter(depth) + layer.image(0, 0, depth)) +
           aligned_size(product({layer.out_height, layer.out_width, depth})) + 3 * kInt * depth +
           16;
  }
  if (layer.window.y.taps == 3 && layer.window.x.taps == 3)
    return layer.depth > 8 ? s3_three_by_three_scratch(layer) : widened + kSlack;
  if (widened <= kLargestWholeCopy) return widened + kSlack;
  return 2 * (filter + product({layer.window.y.taps, layer.width, layer.depth})) + kSlack;
}

void apply_to_s3_window(const Node& node, KernelRules& rules) {
  if (is_among(node.kind, "AVERAGE_POOL_2D MAX_POOL_2D") && node.input(0).extent(3) % 4 == 0)
    rules.lead.reset();
  if (!is_among(node.kind, "CONV_2D DEPTHWISE_CONV_2D")) return;
  // It asks for the buffer even where it then runs the reference kernel.
  const Extents layer(node);
  rules.kernel.scratch.push_back(node.kind == "CONV_2D"
                                     ? s3_convolution_scratch(layer)
                                     : s3_depthwise_scratch(layer, node.options.depth_multiplier));
  if (node.input(1).type != kInt4 && !layer.window.is_dilated()) rules.lead.reset();
}

}  // namespace

void apply_esp_nn(const Node& node, const Build& build, KernelRules& rules) {
  const Operand& in = node.input(0);
  if (in.type != kInt8) return;
  if (node.kind == "SOFTMAX" && node.output().type == kInt8 &&
      build.code != Build::Code::EspPlain) {
    // It asks by the second axis, and works along the last.
    rules.kernel.scratch = {kInt * in.extent(1)};
    rules.kernel.first_scratch_used = kInt * in.extent(-1);
  }
  // Groups of channels are not supported.
  if (node.kind == "CONV_2D" && node.input(1).extent(3) != in.extent(3)) rules.lead.reset();
  if (build.code == Build::Code::EspS3 && node.options.window) apply_to_s3_window(node, rules);
}

}  // namespace idealloc::tflite
