// How many instructions a kernel takes. The rates were fitted to counts on emulated Cortex-M7 and
// M55 cores, with GCC's -O2. Only their ratios matter: they weigh what splitting adds to a model.
#include "core/text/text.h"
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

using Code = Build::Code;
constexpr Code kReference = Code::Reference;
constexpr Code kPortable = Code::CmsisPortable;
constexpr Code kDsp = Code::CmsisDsp;
constexpr Code kHelium = Code::CmsisHelium;
constexpr Code kEsp = Code::EspGeneric;

// What a loop goes through. A copy counts its calls of memcpy as pixels, and its bytes as elements.
struct Counts {
  double pixels = 0;  // Of the output, as is the next.
  double elements = 0;
  double taps = 0;             // Of the windows of all elements.
  double products = 0;         // Without those in the padding.
  double gathered = 0;         // The inputs in the windows of all pixels.
  double padded_products = 0;  // Of a convolution: with those in the padding.
};

struct Rate {
  std::string_view loop;
  Type type;
  Code code;
  Counts instructions;  // For one of each.
};

constexpr double kInstructionsOfCall = 300;
constexpr Counts kOtherElementwise{0, 25};

// A rate that is left out is close to that of the plainer code, or else to that for 8 bits.
constexpr auto kRates = std::to_array<Rate>({
    {"1x1", kInt8, kReference, {36, 162, 0, 68}},
    {"1x1", kInt8, kPortable, {15, 35, 0, 2.7}},
    {"1x1", kInt8, kDsp, {15, 41, 0, 1.5}},
    {"1x1", kInt8, kHelium, {13, 15, 0, 0.17}},
    {"1x1", kInt8, kEsp, {40, 75, 0, 5.3}},
    {"1x1", kFloat32, kReference, {67, 106, 0, 18}},
    {"1x1", kInt16, kPortable, {167, 45, 0, 2.6}},
    {"1x1", kInt16, kDsp, {174, 47, 0, 2}},
    {"1x1", kInt16, kHelium, {121, 34, 0, 0.28}},
    {"3x3 depthwise", kInt8, kReference, {22, 301, 0, 61}},
    {"3x3 depthwise", kInt8, kPortable, {59, 44, 0, 4.7}},
    {"3x3 depthwise", kInt8, kDsp, {63, 44, 0, 3.2}},
    {"3x3 depthwise", kInt8, kHelium, {215, 19}},
    {"3x3 depthwise", kInt8, kEsp, {70, 67, 0, 6.4}},
    {"3x3 depthwise", kFloat32, kReference, {0, 195, 0, 23}},
    {"3x3 depthwise", kInt16, kPortable, {84, 181, 0, 13}},
    {"3x3 depthwise", kInt16, kHelium, {92, 176, 0, 11}},
    {"convolution", kInt8, kReference, {0, 124, 35, 68}},
    {"convolution", kInt8, kPortable, {328, 40, 0.92, 0, 7.1, 2.5}},
    {"convolution", kInt8, kDsp, {366, 44, 1.1, 0, 3.9, 1.6}},
    {"convolution", kInt8, kHelium, {187, 14, 0.54, 0, 0.62, 0.15}},
    {"convolution", kInt8, kEsp, {41, 97, 22, 5.4}},
    {"convolution", kFloat32, kReference, {0, 64, 36, 18}},
    {"convolution", kInt16, kPortable, {243, 33, 2.9, 0, 2.8, 2.5}},
    {"convolution", kInt16, kDsp, {261, 38, 2.9, 0, 2.7, 1.7}},
    {"convolution", kInt16, kHelium, {183, 25, 1.7, 0, 1.2, 0.27}},
    {"copy", kInt8, kReference, {41, 0.54}},
    {"depthwise", kInt8, kReference, {12, 172, 11, 63, 15}},
    {"depthwise", kInt8, kPortable, {3.8, 138, 0.52, 15, 17}},
    {"depthwise", kInt8, kDsp, {151, 36, 5.3, 2, 42}},
    {"depthwise", kInt8, kHelium, {93, 6, 1.3, 0, 17}},
    {"depthwise", kInt8, kEsp, {103, 65, 0.11, 6, 6}},
    {"depthwise", kFloat32, kReference, {46, 81, 20, 15, 1}},
    {"depthwise", kInt16, kDsp, {31, 131, 5.9, 14}},
    {"depthwise", kInt16, kHelium, {28, 128, 6.1, 12}},
    {"depthwise of one", kInt8, kReference, {349, 118, 0, 74}},
    {"depthwise of one", kInt8, kPortable, {503, 0, 0, 4.2}},
    {"depthwise of one", kInt8, kHelium, {216, 0, 0, 3.1}},
    {"depthwise of one", kInt8, kEsp, {473, 23, 0, 4.1}},
    {"depthwise of one", kInt16, kReference, {24, 161, 32, 35, 13}},
    {"depthwise of one", kInt16, kPortable, {40, 111, 1.4, 4.3, 31}},
    {"dilated", kInt8, kReference, {0, 134, 30, 69}},
    {"dilated", kInt8, kPortable, {175, 38, 2.4, 0, 8, 2.4}},
    {"dilated", kInt8, kDsp, {207, 40, 2.8, 0, 5.1, 1.5}},
    {"dilated", kInt8, kHelium, {131, 12, 1.3, 0, 1.1, 0.12}},
    {"dilated", kFloat32, kReference, {33, 73, 34, 18}},
    {"dilated", kInt16, kPortable, {205, 39, 2.2, 0, 6, 2.1}},
    {"dilated", kInt16, kDsp, {141, 47, 2.1, 0, 3.2, 1.8}},
    {"dilated", kInt16, kHelium, {126, 31, 1.2, 0, 1.2, 0.27}},
    {"dilated depthwise", kInt8, kReference, {24, 166, 8.8, 67, 4.9}},
    {"dilated depthwise", kInt8, kPortable, {63, 129, 2.4, 16}},
    {"dilated depthwise", kFloat32, kReference, {0, 81, 15, 20}},
    {"dilated depthwise", kInt16, kPortable, {0, 153, 1.5, 17}},
    {"dilated depthwise", kInt16, kHelium, {62, 120, 1.8, 17}},
    {"widening depthwise", kInt8, kReference, {118, 143, 12, 66}},
    {"widening depthwise", kInt8, kPortable, {839, 12, 0, 12, 72}},
    {"widening depthwise", kInt8, kHelium, {774, 0, 0, 7.7, 76}},
    {"widening depthwise", kInt8, kEsp, {515, 51, 0, 15, 21}},
    {"widening depthwise", kFloat32, kReference, {125, 74, 18, 9.5, 11}},
    {"widening depthwise", kInt16, kPortable, {744, 23, 3.6, 28, 17}},
    {"ABS", kFloat32, kReference, {0, 4.7}},
    {"ADD", kInt8, kReference, {0, 124}},
    {"ADD", kInt8, kPortable, {0, 84}},
    {"ADD", kInt8, kHelium, {0, 14}},
    {"ADD", kFloat32, kReference, {0, 13}},
    {"ADD", kInt16, kHelium, {0, 10}},
    {"AVERAGE_POOL_2D", kInt8, kReference, {0, 116, 5.6, 30, 8.3}},
    {"AVERAGE_POOL_2D", kInt8, kPortable, {0, 41, 10, 4.3, 4.9}},
    {"AVERAGE_POOL_2D", kInt8, kDsp, {73, 13, 0, 6, 13}},
    {"AVERAGE_POOL_2D", kInt8, kHelium, {124, 13, 0, 1.4, 3.7}},
    {"AVERAGE_POOL_2D", kInt8, kEsp, {0, 38, 1.3, 6.3, 6.8}},
    {"AVERAGE_POOL_2D", kFloat32, kReference, {90, 36, 0.94, 20}},
    {"AVERAGE_POOL_2D", kInt16, kReference, {62, 53, 2.4, 23, 1}},
    {"AVERAGE_POOL_2D", kInt16, kPortable, {61, 38, 2, 6.2}},
    {"AVERAGE_POOL_2D", kInt16, kDsp, {74, 13, 0, 6, 14}},
    {"AVERAGE_POOL_2D", kInt16, kHelium, {32, 15, 0.2, 2, 2}},
    {"DEQUANTIZE", kFloat32, kReference, {0, 9.8}},
    {"FULLY_CONNECTED", kInt8, kReference, {36, 67, 0, 7}},
    {"FULLY_CONNECTED", kInt8, kPortable, {469, 32, 0, 3.4}},
    {"FULLY_CONNECTED", kInt8, kDsp, {159, 49, 0, 1.9}},
    {"FULLY_CONNECTED", kInt8, kHelium, {256, 13, 0, 0.46}},
    {"FULLY_CONNECTED", kFloat32, kReference, {196, 10, 0, 5.8}},
    {"FULLY_CONNECTED", kInt16, kHelium, {4.3, 52, 0, 0.81}},
    {"HARD_SWISH", kInt8, kReference, {0, 118}},
    {"HARD_SWISH", kInt8, kHelium, {0, 98}},
    {"LEAKY_RELU", kInt8, kReference, {0, 59}},
    {"LEAKY_RELU", kInt8, kHelium, {0, 49}},
    {"LOGISTIC", kFloat32, kReference, {0, 51}},
    {"MAXIMUM", kInt8, kReference, {0, 10}},
    {"MAXIMUM", kInt8, kPortable, {0, 8.2}},
    {"MAXIMUM", kInt8, kHelium, {0, 1.2}},
    {"MAXIMUM", kInt16, kHelium, {0, 10}},
    {"MAX_POOL_2D", kInt8, kReference, {0, 93, 0, 39, 1.1}},
    {"MAX_POOL_2D", kInt8, kPortable, {87, 2.1, 0, 8, 9.9}},
    {"MAX_POOL_2D", kInt8, kHelium, {41, 0, 0, 1.1, 19}},
    {"MAX_POOL_2D", kInt8, kEsp, {23, 27, 0.28, 9.7, 1.5}},
    {"MAX_POOL_2D", kFloat32, kReference, {30, 43, 0.36, 21, 2.8}},
    {"MAX_POOL_2D", kInt16, kReference, {3.2, 70, 2.1, 20}},
    {"MAX_POOL_2D", kInt16, kPortable, {121, 0.49, 0, 8.8, 11}},
    {"MAX_POOL_2D", kInt16, kHelium, {77, 0.99, 0, 1.8, 17}},
    {"MUL", kInt8, kReference, {0, 60}},
    {"MUL", kInt8, kDsp, {0, 36}},
    {"MUL", kInt8, kHelium, {0, 7}},
    {"MUL", kInt8, kEsp, {0, 45}},
    {"MUL", kFloat32, kReference, {0, 14}},
    {"MUL", kInt16, kPortable, {0, 31}},
    {"MUL", kInt16, kHelium, {0, 5.8}},
    {"NEG", kFloat32, kReference, {0, 5.3}},
    {"PAD", kInt8, kReference, {24, 35}},
    {"PAD", kInt8, kPortable, {1.2, 0.54}},
    {"PAD", kInt8, kHelium, {0.43, 0.18}},
    {"PAD", kInt16, kPortable, {0, 39}},
    {"PAD of channels", kInt8, kReference, {12, 33}},
    {"PAD of channels", kInt8, kPortable, {59, 0.49}},
    {"PAD of channels", kInt8, kHelium, {24, 0}},
    {"PAD of channels", kInt16, kPortable, {0, 33}},
    {"QUANTIZE", kInt8, kReference, {0, 55}},
    {"QUANTIZE of floats", kInt8, kReference, {0, 18}},
    {"QUANTIZE of floats", kInt8, kHelium, {0, 14}},
    {"QUANTIZE of uint8", kInt8, kReference, {0, 5}},
    {"QUANTIZE of uint8", kInt8, kHelium, {0, 4}},
    {"RELU", kInt8, kReference, {0, 59}},
    {"RELU", kFloat32, kReference, {0, 8.7}},
    {"RELU6", kInt8, kReference, {0, 12}},
    {"SIN", kFloat32, kReference, {0, 37}},
    {"STRIDED_SLICE", kInt8, kReference, {61, 0.64}},
    {"SUB", kInt8, kReference, {0, 123}},
    {"SUB", kFloat32, kReference, {0, 13}},
    {"TANH", kFloat32, kReference, {0, 105}},
    {"broadcast ADD", kInt8, kReference, {0, 140}},
    {"broadcast ADD", kFloat32, kReference, {0, 23}},
    {"broadcast MAXIMUM", kInt8, kReference, {0, 12}},
    {"broadcast MAXIMUM", kInt8, kPortable, {0, 8.8}},
    {"broadcast MAXIMUM", kInt8, kHelium, {0, 1.7}},
    {"broadcast MAXIMUM", kFloat32, kReference, {0, 16}},
    {"broadcast MAXIMUM", kInt16, kPortable, {0, 14}},
    {"broadcast MUL", kInt8, kReference, {0, 65}},
    {"broadcast MUL", kInt8, kHelium, {0, 53}},
    {"broadcast MUL", kFloat32, kReference, {0, 25}},
    {"broadcast SUB", kInt8, kReference, {0, 128}},
});

std::optional<Code> plainer_than(Code code) {
  switch (code) {
    case kReference: return {};
    case kDsp: return kPortable;
    case kHelium: return kDsp;
    case Code::EspS3: return kHelium;  // It could not be run, and has vectors as wide.
    default: return kReference;
  }
}

Counts rate_of(std::string_view loop, std::int8_t type, Code code) {
  const bool is_esp = code == kEsp || code == Code::EspS3;
  if (type == kFloat32 || (type != kInt8 && is_esp)) code = kReference;
  for (const std::int8_t tried : {type, std::int8_t{kInt8}}) {
    for (std::optional plainer = code; plainer; plainer = plainer_than(*plainer)) {
      for (const Rate& rate : kRates) {
        if (rate.code == plainer && rate.type == tried && rate.loop == loop)
          return rate.instructions;
      }
    }
  }
  return kOtherElementwise;
}

// The share of the taps along one axis that do not fall into the padding.
double share_inside(const Axis& axis, Bytes in, Bytes out) {
  const auto outside = [&](Bytes padding) {
    const auto rows = static_cast<double>(std::max<Bytes>(padding, 0));
    return rows * (rows + static_cast<double>(axis.stride)) /
           static_cast<double>(2 * axis.stride * axis.dilation);
  };
  const Bytes before = axis.padding_before(in, out);
  const double all = static_cast<double>(std::max<Bytes>(out, 1)) * static_cast<double>(axis.taps);
  return std::max(1 - (outside(before) + outside(axis.overhang(in, out) - before)) / all, 0.1);
}

std::string_view loop_of_window(const Node& node, const SlidingWindow& window) {
  if (node.kind == "CONV_2D") {
    if (window.is_dilated()) return "dilated";
    return window.taps() == 1 ? "1x1" : "convolution";
  }
  if (node.kind != "DEPTHWISE_CONV_2D") return node.kind;
  if (window.is_dilated()) return "dilated depthwise";
  if (node.input(0).extent(3) == 1) return "depthwise of one";
  if (node.input(0).extent(3) != node.output().extent(3)) return "widening depthwise";
  return window.y.taps == 3 && window.x.taps == 3 ? "3x3 depthwise" : "depthwise";
}

// Empty for an operator that was not measured.
std::string loop_of(const Node& node, Counts& counts) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  if (const auto& window = node.options.window; window && node.kind != "TRANSPOSE_CONV") {
    const auto depth = static_cast<double>(node.kind == "CONV_2D" ? node.input(1).extent(3) : 1);
    counts.taps = counts.elements * static_cast<double>(window->taps());
    counts.padded_products = counts.taps * depth;
    counts.products = counts.padded_products *
                      share_inside(window->y, in.extent(1), out.extent(1)) *
                      share_inside(window->x, in.extent(2), out.extent(2));
    counts.gathered = counts.pixels * static_cast<double>(window->taps()) * depth;
    return std::string(loop_of_window(node, *window));
  }
  if (is_among(node.kind, "GATHER STRIDED_SLICE CONCATENATION")) {
    counts.elements *= static_cast<double>(out.width);
    if (node.kind == "GATHER") counts.pixels = static_cast<double>(out.extent(1));
    if (node.kind == "CONCATENATION")
      counts.pixels =
          (node.options.axis == 1 ? 1 : counts.pixels) * static_cast<double>(node.inputs.size());
    return node.kind == "STRIDED_SLICE" ? "STRIDED_SLICE" : "copy";
  }
  if (node.kind == "FULLY_CONNECTED") {
    counts.products = counts.elements * static_cast<double>(node.input(1).extent(-1));
    return "FULLY_CONNECTED";
  }
  if (is_among(node.kind, "PAD PADV2"))
    return in.extent(-1) == out.extent(-1) ? "PAD" : "PAD of channels";
  if (!is_elementwise(node)) return "";
  if (node.kind == "QUANTIZE" && in.type == kFloat32) return "QUANTIZE of floats";
  if (node.kind == "QUANTIZE" && in.type == kUint8) return "QUANTIZE of uint8";
  const bool is_broadcast = node.inputs.size() == 2 && in.shape != node.input(1).shape;
  return (is_broadcast ? "broadcast " : "") +
         std::string(node.kind == "MINIMUM" ? "MAXIMUM" : node.kind);
}

}  // namespace

double instructions_of(const Node& node, const Build& build) {
  const Operand& out = node.output();
  const auto elements = static_cast<double>(out.elements);
  Counts counts{elements / static_cast<double>(std::max<Bytes>(out.extent(-1), 1)), elements};
  const std::string loop = node.is_custom ? "" : loop_of(node, counts);
  if (loop.empty()) return 0;
  const Counts rate = rate_of(loop, out.type, build.code);
  return kInstructionsOfCall + rate.pixels * counts.pixels + rate.elements * counts.elements +
         rate.taps * counts.taps + rate.products * counts.products +
         rate.gathered * counts.gathered + rate.padded_products * counts.padded_products;
}

}  // namespace idealloc::tflite
