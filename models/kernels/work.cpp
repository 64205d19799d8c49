// How many instructions a kernel takes. The rates were fitted to counts on emulated Cortex-M7 and
// M55 cores, which are in work_counts.csv. Only their ratios matter: they weigh what splitting adds
// to a model. scripts/measure/work_rates.py fits them, and must count the same terms as this file.

#include <cmath>

#include "core/text/text.h"
#include "models/kernels/libraries.h"
#include "models/tflite/tensors.h"

namespace idealloc::tflite {
namespace {

// What a loop goes through. A copy counts its calls of memcpy as pixels, and its bytes as elements.
struct Terms {
  double calls = 0;
  double rows = 0;  // Of the output, as are the next two.
  double pixels = 0;
  double elements = 0;
  double taps = 0;        // Of the windows of all elements.
  double inner_taps = 0;  // Without those in the padding, as is the next.
  double products = 0;
  double gathered = 0;         // The inputs in the windows of all pixels.
  double padded_products = 0;  // With those in the padding.
  // Those again, in steps of 16 for a convolution, and otherwise of 4 channels.
  double vectors = 0;
};

struct Rate {
  std::string_view loop;
  Type type;  // Of the output.
  // For one of each term: on the reference kernels, CMSIS-NN's portable, DSP and Helium code, and
  // ESP-NN.
  std::array<Terms, 5> instructions;
};

constexpr auto kRates = std::to_array<Rate>({
#include "models/kernels/work_rates.inc"
});

std::size_t column_of(Build::Code code, std::int8_t type) {
  switch (code) {
    case Build::Code::CmsisPortable: return 1;
    case Build::Code::CmsisDsp: return 2;
    case Build::Code::CmsisHelium: return 3;
    case Build::Code::EspGeneric: return 4;
    // It could not be run, and has vectors as wide as Helium's.
    case Build::Code::EspS3: return type == kInt8 ? 3 : 0;
    default: return 0;
  }
}

// A type that was not counted takes another's rates. Nothing if the loop was not counted at all.
const Terms* rate_of(std::string_view loop, std::int8_t type, Build::Code code) {
  const auto* first = std::ranges::lower_bound(kRates, loop, {}, &Rate::loop);
  const Rate* found = nullptr;
  for (const auto* rate = first; rate != kRates.end() && rate->loop == loop; ++rate) {
    if (found == nullptr || found->type != type) found = rate;
  }
  return found == nullptr ? nullptr : &found->instructions[column_of(code, type)];
}

constexpr Bytes kMostWindowsInPadding = 1024;  // That are counted.

// The share of the taps along one axis that do not fall into the padding.
double share_inside(const Axis& axis, Bytes in, Bytes out) {
  // The windows that reach into so much padding do so by a stride less each.
  const auto outside = [&](Bytes padding) {
    Bytes taps = 0;
    for (Bytes windows = 0; padding > 0 && windows < std::min(out, kMostWindowsInPadding);
         padding -= axis.stride, ++windows)
      taps += std::min((padding + axis.dilation - 1) / axis.dilation, axis.taps);
    return static_cast<double>(taps);
  };
  const Bytes before = axis.padding_before(in, out);
  const double all = static_cast<double>(std::max<Bytes>(out, 1)) * static_cast<double>(axis.taps);
  return std::max(1 - (outside(before) + outside(axis.overhang(in, out) - before)) / all, 0.0);
}

std::string_view loop_of_window(const Node& node, const SlidingWindow& window) {
  if (node.kind == "CONV_2D") {
    if (window.is_dilated()) return "dilated";
    if (window.taps() == 1) return "1x1";
    const Operand& in = node.input(0);
    return in.extent(1) == 1 && window.y.taps == 1 && window.x.stride * in.extent(3) % 4 == 0
               ? "one row"
               : "convolution";
  }
  if (node.kind != "DEPTHWISE_CONV_2D") return node.kind;
  if (window.is_dilated()) return "dilated depthwise";
  if (node.input(0).extent(3) == 1) return "depthwise of one";
  if (node.input(0).extent(3) != node.output().extent(3)) return "widening depthwise";
  return window.y.taps == 3 && window.x.taps == 3 ? "3x3 depthwise" : "depthwise";
}

// Empty for an operator that was not measured.
std::string loop_of(const Node& node, Terms& counts) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  if (const auto& window = node.options.window; window && node.kind != "TRANSPOSE_CONV") {
    const auto depth = static_cast<double>(node.kind == "CONV_2D" ? node.input(1).extent(3) : 1);
    counts.taps = counts.elements * static_cast<double>(window->taps());
    counts.padded_products = counts.taps * depth;
    counts.inner_taps = counts.taps * share_inside(window->y, in.extent(1), out.extent(1)) *
                        share_inside(window->x, in.extent(2), out.extent(2));
    counts.products = counts.inner_taps * depth;
    counts.vectors =
        node.kind == "CONV_2D"
            ? counts.elements * std::ceil(static_cast<double>(window->taps()) * depth / 16)
            : counts.pixels * static_cast<double>(window->taps()) *
                  std::ceil(static_cast<double>(out.extent(3)) / 4);
    counts.gathered = counts.pixels * static_cast<double>(window->taps()) * depth;
    return std::string(loop_of_window(node, *window));
  }
  if (is_padding(node)) return in.extent(-1) == out.extent(-1) ? "PAD" : "PAD of channels";
  counts.rows = 0;
  if (is_among(node.kind, "GATHER STRIDED_SLICE CONCATENATION")) {
    counts.elements *= static_cast<double>(out.width);
    if (node.kind == "STRIDED_SLICE") return "STRIDED_SLICE";
    // Each step along the axes before its own copies a piece of each input, or each index.
    const Bytes axis = node.options.axis + (node.options.axis < 0 ? out.rank() : 0);
    counts.pixels =
        static_cast<double>(node.kind == "GATHER" ? out.extent(axis) : std::ssize(node.inputs));
    for (Bytes outer = 0; outer < std::min(axis, out.rank()); ++outer)
      counts.pixels *= static_cast<double>(out.shape[outer]);
    return std::string(node.kind);
  }
  if (node.kind == "FULLY_CONNECTED") {
    counts.products = counts.elements * static_cast<double>(node.input(1).extent(-1));
    return "FULLY_CONNECTED";
  }
  if (!is_elementwise(node)) return "";
  const std::string kind(node.kind);
  if (is_among(kind, "CAST DEQUANTIZE QUANTIZE")) {
    const bool was_counted = in.type == kInt16 ||
                             in.type == (kind == "QUANTIZE" ? kFloat32 : kInt8) ||
                             (in.type == kUint8 && kind != "CAST");
    return kind + " from " + (was_counted ? type_name(in.type) : "int8");
  }
  return node.inputs.size() == 2 && in.shape != node.input(1).shape && kind != "PRELU"
             ? kind + " broadcast"
             : kind;
}

}  // namespace

double instructions_of(const Node& node, const Build& build) {
  const Operand& out = node.output();
  const auto elements = static_cast<double>(out.elements);
  Terms counts{1, static_cast<double>(std::max<Bytes>(out.extent(-3), 1)),
               elements / static_cast<double>(std::max<Bytes>(out.extent(-1), 1)), elements};
  const Terms* rate =
      node.is_custom ? nullptr : rate_of(loop_of(node, counts), out.type, build.code);
  if (rate == nullptr) return 0;
  return rate->calls + rate->rows * counts.rows + rate->pixels * counts.pixels +
         rate->elements * counts.elements + rate->taps * counts.taps +
         rate->inner_taps * counts.inner_taps + rate->products * counts.products +
         rate->gathered * counts.gathered + rate->padded_products * counts.padded_products +
         rate->vectors * counts.vectors;
}

}  // namespace idealloc::tflite
