// What TFLite Micro keeps of an operator at the arena's far end, for as long as the model is
// loaded: its record, its options, and its kernel's data. The sizes are those that it asked for on
// the emulated cores, and in PyPI's build for a 64-bit host. Where builds differ by a few bytes,
// the larger is taken.

#include "core/text/text.h"
#include "models/kernels/kernels.h"
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

struct FixedSizes {
  std::string_view kinds;
  Bytes options;
  Bytes data;
  Bytes data_with_wide_pointers = data;
  Bytes more_in_cmsis_nn = 0;
};

// The operators that are left out have neither options nor data.
constexpr auto kFixedSizes = std::to_array<FixedSizes>({
    {"CONV_2D DEPTHWISE_CONV_2D", 28, 64, 80},
    {"TRANSPOSE_CONV", 20, 80, 96},
    {"FULLY_CONNECTED", 16, 48, 96, 32},
    {"AVERAGE_POOL_2D MAX_POOL_2D", 40, 32, 32, 16},
    {"L2_POOL_2D", 40, 0},
    {"ADD SUB", 8, 64},
    {"MEAN MUL REDUCE_ALL REDUCE_MAX REDUCE_MIN SUM", 4, 48},
    {"DIV LEAKY_RELU MIRROR_PAD", 4, 32},
    {"SOFTMAX", 4, 64, 80},
    {"BATCH_MATMUL", 4, 16, 32, 32},
    {"SVDF", 12, 48},
    {"UNIDIRECTIONAL_SEQUENCE_LSTM", 16, 688, 688, 224},
    {"CONCATENATION", 8, 32, 80},
    {"STRIDED_SLICE", 24, 96},
    {"PAD PADV2", 0, 64},
    {"RESHAPE SQUEEZE", 36, 0},
    {"ABS DEQUANTIZE EQUAL GREATER GREATER_EQUAL HARD_SWISH LESS LESS_EQUAL NOT_EQUAL PRELU "
     "QUANTIZE RELU RSQRT",
     0, 32},
    {"LOGISTIC RELU6 SELECT_V2 SPACE_TO_BATCH_ND TANH", 0, 16},
    {"L2_NORMALIZATION", 4, 16},
    {"SQUARED_DIFFERENCE", 0, 112},
    {"ELU", 0, 256},
    {"CAST GATHER PACK UNPACK", 8, 0},
    {"ARG_MAX ARG_MIN CUMSUM DEPTH_TO_SPACE RESIZE_BILINEAR RESIZE_NEAREST_NEIGHBOR SHAPE "
     "SPACE_TO_DEPTH SPLIT SPLIT_V",
     4, 0},
    {"CALL_ONCE IF WHILE", 8, 16},
    {"VAR_HANDLE", 16, 16},
    {"ASSIGN_VARIABLE", 0, 0, 16},
    {"TFLite_Detection_PostProcess", 0, 112},
    {"SignalFilterBank SignalFilterBankSpectralSubtraction SignalStacker", 0, 48, 64},
    {"SignalDelay SignalFramer SignalIrfft SignalOverlapAdd SignalRfft", 0, 32, 48},
    {"CIRCULAR_BUFFER SignalEnergy SignalFilterBankLog SignalPCAN SignalWindow", 0, 16},
    {"TFLM_DECODE ethos-u", 0, 32},  // These were not run.
});
constexpr Bytes kMostAddedByArduino = 16;

Bytes fixed_bytes(const Node& node, const Build& build) {
  const auto* sizes = std::ranges::find_if(
      kFixedSizes, [&](const FixedSizes& one) { return is_among(node.kind, one.kinds); });
  if (sizes == kFixedSizes.end()) return 0;
  const Bytes more = includes(Kernels::CmsisNn, build.set) ? sizes->more_in_cmsis_nn : 0;
  return sizes->options + (build.pointer_size == 8 ? sizes->data_with_wide_pointers : sizes->data) +
         (build.is_arduino ? std::min(more, kMostAddedByArduino) : more);
}

Bytes list_bytes(Bytes numbers) { return aligned_size(kInt * numbers); }

// A multiplier and a shift for each output channel.
Bytes channel_table_bytes(const Node& node, const Build& build) {
  const Operand& out = node.output();
  const Bytes both = 2 * list_bytes(out.extent(-1));
  if (node.kind == "TRANSPOSE_CONV") return both;
  if (is_among(node.kind, "CONV_2D DEPTHWISE_CONV_2D"))
    return includes(Kernels::CmsisNn, build.set) && out.type == kFloat32 ? 0 : both;
  if (node.kind != "FULLY_CONNECTED") return 0;
  if (!build.is_arduino) return node.input(1).scales > 1 ? both : 0;
  // It runs as a 1x1 convolution.
  return out.type == kInt8 && out.rank() > 2 && node.input(1).extent(-1) % 4 == 0 ? both : 0;
}

// The Signal library's operators keep samples, sums and the factors of their transforms.
Bytes signal_bytes(const Node& node, const Build& build) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  const Bytes pointer = build.pointer_size;
  const Bytes rows = in.elements / std::max<Bytes>(in.extent(-1), 1);
  const Bytes ring = aligned_size(4 * pointer + 8 + product({4, node.options.samples_kept}));
  if (is_among(node.kind, "SignalDelay SignalFramer"))
    return 2 * aligned_size(rows * pointer) + product({rows, ring});
  if (node.kind == "SignalStacker") return ring;
  if (node.kind == "SignalOverlapAdd") {
    const Bytes outer = rows / std::max<Bytes>(in.extent(-2), 1);
    return aligned_size(outer * pointer) + outer * aligned_size(in.extent(-1) * in.width);
  }
  if (node.kind == "SignalFilterBank") return aligned_size(8 * (out.elements + 1));
  if (node.kind == "SignalFilterBankSpectralSubtraction") return list_bytes(out.elements);
  if (!is_among(node.kind, "SignalRfft SignalIrfft")) return 0;
  constexpr Bytes kFactors = 264;  // Of KISS FFT, which then has 1.25 complex numbers a sample.
  const Bytes samples = (node.kind == "SignalRfft" ? out : in).extent(-1) - 2;
  return aligned_size(kFactors + 3 * pointer + std::max<Bytes>(samples, 0) * in.width * 5 / 2);
}

// What else depends on the operands.
Bytes further_bytes(const Node& node, const Build& build) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  if (node.is_custom) return signal_bytes(node, build);
  // These copy their output's shape, to change it.
  if (is_among(node.kind, "DEPTH_TO_SPACE GATHER GATHER_ND L2_POOL_2D SPACE_TO_DEPTH"))
    return list_bytes(out.rank() + 1);
  if (node.kind == "EMBEDDING_LOOKUP") return list_bytes(out.rank() + 1) + 16;
  if (node.kind == "SOFTMAX" && in.type == kInt16) return 2 * aligned_size(2 * Bytes{513});
  if (is_among(node.kind, "ADD_N CUMSUM LOG_SOFTMAX")) return in.type == kInt8 ? 48 : 0;
  if (node.kind == "CONCATENATION" && build.is_arduino && in.type == kInt8)
    return 2 * list_bytes(std::ssize(node.inputs));
  if (node.kind == "UNIDIRECTIONAL_SEQUENCE_LSTM" && includes(Kernels::CmsisNn, build.set) &&
      !build.is_arduino && in.type != kFloat32)
    return 8 * list_bytes(in.width * out.extent(-1));
  if (node.kind != "BATCH_MATMUL") return 0;
  // A transposed copy of an operand has a record and a shape of its own.
  const auto copy_of = [&](const Operand& operand) {
    return aligned_size(bytes_of_record(build)) + list_bytes(operand.rank() + 1) +
           aligned_size(operand.bytes());
  };
  return (node.options.transposes_left ? copy_of(in) : 0) +
         (node.options.transposes_right ? 0 : copy_of(node.input(1))) + list_bytes(out.rank() + 1) +
         (in.type == kFloat32 ? 0 : 32);
}

// A kernel looks at its operands through full records, and some ask for them twice.
Bytes preparing_bytes(const Node& node, const Build& build) {
  const bool is_convolution = is_among(node.kind, "CONV_2D DEPTHWISE_CONV_2D TRANSPOSE_CONV");
  const bool asks_twice =
      is_convolution ||
      is_among(node.kind,
               "AVERAGE_POOL_2D CONCATENATION MEAN REDUCE_ALL REDUCE_MAX REDUCE_MIN SUM TANH");
  const Operand* bias =
      is_convolution ? &node.input(node.kind == "TRANSPOSE_CONV" ? 3 : 2) : nullptr;
  Bytes bytes = 0;
  for (const auto* operands : {&node.inputs, &node.outputs}) {
    for (const Operand* operand : *operands) {
      if (operand != &Node::kMissing)
        bytes +=
            (asks_twice && operand != bias ? 2 : 1) * bytes_of_full_record(build, operand->scales);
    }
  }
  return bytes;
}

}  // namespace

void add_persistent_data(const Node& node, const Build& build, Kernel& kernel) {
  kernel.channel_tables = channel_table_bytes(node, build);
  const Bytes further = further_bytes(node, build);
  kernel.persistent =
      8 * build.pointer_size + fixed_bytes(node, build) + kernel.channel_tables + further;
  // A custom operator may ask for all of it at the start.
  kernel.added_in_prepare = kernel.channel_tables + (node.is_custom ? 0 : further);
  kernel.preparing = preparing_bytes(node, build);
}

}  // namespace idealloc::tflite
