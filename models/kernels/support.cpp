#include "models/kernels/support.h"

#include <fmt/format.h>

#include "core/text/text.h"
#include "models/tflite/tensors.h"

namespace idealloc::tflite {
namespace {

// The types of the input that a kernel works on. Each operator was run with each type, on the
// emulated cores. tests/runtime/test_support.py does so on the host.
struct Support {
  std::string_view kinds;
  std::string_view types;
  std::string_view types_on_arduino;
};
constexpr std::string_view kAnyType = "any";

constexpr auto kSupported = std::to_array<Support>({
    {"CEIL COS EXP FLOOR FLOOR_DIV FLOOR_MOD L2_POOL_2D LOG NEG ROUND SIN SQRT SQUARE", "float32",
     "float32"},
    {"ADD_N ARG_MAX ARG_MIN BATCH_TO_SPACE_ND CUMSUM DEPTH_TO_SPACE ELU GATHER GATHER_ND "
     "HARD_SWISH "
     "L2_NORMALIZATION LOG_SOFTMAX MIRROR_PAD PRELU REDUCE_MAX RESIZE_BILINEAR SPACE_TO_BATCH_ND "
     "SPACE_TO_DEPTH SVDF",
     "float32 int8", "float32 int8"},
    {"EMBEDDING_LOOKUP REDUCE_MIN", "float32 int8", ""},
    {"ABS AVERAGE_POOL_2D CONV_2D DEPTHWISE_CONV_2D FULLY_CONNECTED LEAKY_RELU LOGISTIC "
     "MAX_POOL_2D "
     "MEAN RESIZE_NEAREST_NEIGHBOR SELECT_V2 SOFTMAX SUM TANH TRANSPOSE_CONV "
     "UNIDIRECTIONAL_SEQUENCE_LSTM",
     "float32 int8 int16", "float32 int8 int16"},
    {"EXPAND_DIMS RELU RELU6 RSQRT TRANSPOSE", "float32 int8 int16", "float32 int8"},
    {"BATCH_MATMUL", "float32 int8 int16", ""},
    {"MUL PAD PADV2 SPLIT SPLIT_V", "float32 int8 int16 int32", "float32 int8 int16 int32"},
    {"ADD SUB", "float32 int8 int16 int32", "float32 int8 int16"},
    {"SQUARED_DIFFERENCE UNPACK", "float32 int8 int16 int32", "float32 int8 int32"},
    {"DYNAMIC_UPDATE_SLICE", "float32 int8 int16 int32", ""},
    {"DIV", "float32 int8 int32", "float32 int8"},
    {"FILL", "float32 int8 int32", "float32 int8 int32"},
    {"SLICE", "float32 int8 int16 int32 bool", "float32 int8 int16 int32"},
    {"STRIDED_SLICE", "float32 int8 int16 int32 bool", "float32 int8 int16 int32 bool"},
    {"CAST", "float32 int8 int16 int32 uint32 bool", "float32 int8 int16 int32"},
    {"GREATER MAXIMUM MINIMUM PACK", "float32 int8 int16 int32 int64", "float32 int8 int32 int64"},
    {"GREATER_EQUAL LESS LESS_EQUAL ZEROS_LIKE", "float32 int8 int32 int64",
     "float32 int8 int32 int64"},
    {"EQUAL NOT_EQUAL", "float32 int8 int32 int64 bool", "float32 int8 int32 int64 bool"},
    {"CONCATENATION", "float32 int8 int16 int32 int64 bool", "float32 int8 int16 int32 int64 bool"},
    {"QUANTIZE", "float32 int8 int16 int32 uint8", "float32 int8 int16 int32 uint8"},
    {"DEQUANTIZE", "int8 int16 uint8", "int8 int16 uint8"},
    {"LOGICAL_NOT", "bool", "bool"},
    {"REDUCE_ALL", "bool", ""},
    {"REVERSE_V2", kAnyType, ""},
    {"ASSIGN_VARIABLE BROADCAST_ARGS BROADCAST_TO CALL_ONCE IF LOGICAL_AND LOGICAL_OR "
     "READ_VARIABLE "
     "RESHAPE SHAPE SQUEEZE VAR_HANDLE WHILE",
     kAnyType, kAnyType},
});

// The custom operators that come with it, but for those of the Signal library.
constexpr std::array<std::pair<std::string_view, std::string_view>, 4> kShipped{
    {{"CIRCULAR_BUFFER", "CircularBuffer"},
     {"TFLite_Detection_PostProcess", "DetectionPostprocess"},
     {"ethos-u", "EthosU"},
     {"TFLM_DECODE", "Decode"}}};
constexpr std::string_view kSignal =
    "SignalDelay SignalEnergy SignalFftAutoScale SignalFilterBank SignalFilterBankLog "
    "SignalFilterBankSpectralSubtraction SignalFilterBankSquareRoot SignalFramer SignalIrfft "
    "SignalOverlapAdd SignalPCAN SignalRfft SignalStacker SignalWindow";

const Support* support_of(std::string_view kind) {
  const auto* found = std::ranges::find_if(
      kSupported, [&](const Support& one) { return is_among(kind, one.kinds); });
  return found == kSupported.end() ? nullptr : found;
}

const Operand& main_input(const Node& node) {
  if (node.kind == "TRANSPOSE_CONV") return node.input(2);
  return node.input(is_among(node.kind, "EMBEDDING_LOOKUP FILL SELECT_V2 SPLIT") ? 1 : 0);
}

// These kernels need a shape, an axis or amounts before the model runs.
bool lacks_constant(const Node& node) {
  const auto varies = [&](std::size_t at) {
    return node.input(at).elements > 0 && node.input(at).data.empty();
  };
  if (is_among(node.kind, "FILL SPLIT")) return varies(0);
  if (node.kind == "SPLIT_V") return varies(2);
  if (node.kind == "STRIDED_SLICE") return varies(1) || varies(2) || varies(3);
  return varies(1) && is_among(node.kind,
                               "BROADCAST_TO EXPAND_DIMS PAD PADV2 RESIZE_BILINEAR "
                               "RESIZE_NEAREST_NEIGHBOR TRANSPOSE");
}

// The types that the output may have, where that is not the input's.
std::string_view output_types(const Node& node) {
  if (is_among(node.kind, "ARG_MAX ARG_MIN")) return "int32";
  if (node.kind == "CAST") return "float32 int8 int16 int32 uint32";
  if (node.kind != "QUANTIZE") return kAnyType;
  switch (node.input(0).type) {
    case kInt8: return "int8 int16 int32 uint8";
    case kInt16: return "int8 int16 int32";
    case kUint8: return "int8";
    default: return "int8 int16";
  }
}

bool allows(std::string_view types, const Operand& operand) {
  return types == kAnyType || &operand == &Node::kMissing ||
         is_among(type_name(operand.type), types);
}

}  // namespace

std::string lack_of(const Node& node, const Build& build) {
  const std::string kind(node.kind);
  if (node.is_custom) {
    const bool is_new = is_among(kind, kSignal) || kind == "TFLM_DECODE";
    return kind.starts_with("Flex") || (build.is_arduino && is_new) ? kind : "";
  }
  const Support* support = support_of(kind);
  const std::string_view types =
      support == nullptr ? "" : (build.is_arduino ? support->types_on_arduino : support->types);
  if (types.empty()) return std::string(node.kind);
  const Operand& in = main_input(node);
  const Operand& second = node.input(1);
  if (!allows(types, in)) return kind + " of " + type_name(in.type);
  if (!allows(output_types(node), node.output()))
    return fmt::format("{} from {} to {}", kind, type_name(in.type), type_name(node.output().type));
  if (is_among(kind,
               "BATCH_MATMUL CONV_2D DEPTHWISE_CONV_2D FULLY_CONNECTED SVDF TRANSPOSE_CONV") &&
      in.type == kFloat32 && !allows("float32", second))
    return fmt::format("{} of float32 with {} weights", kind, type_name(second.type));
  if (is_among(kind, "ARG_MAX ARG_MIN EXPAND_DIMS GATHER GATHER_ND") && !allows("int32", second))
    return fmt::format("{} with {} indices", kind, type_name(second.type));
  // It pools only the first image, and leaves the other outputs as it finds them.
  if (build.is_arduino && is_among(kind, "AVERAGE_POOL_2D MAX_POOL_2D") && in.type != kFloat32 &&
      in.extent(0) > 1)
    return kind + " of a batch";
  if (kind == "CONCATENATION" && node.inputs.size() > 10) return kind + " of over 10 tensors";
  return lacks_constant(node) ? kind + " with a shape or an axis that is not constant" : "";
}

bool is_users_own(const Node& node) { return node.is_custom && resolver_method(node.kind).empty(); }

std::string resolver_method(std::string_view kind) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 4> kIrregular{
      {{"BATCH_MATMUL", "BatchMatMul"},
       {"CUMSUM", "CumSum"},
       {"PADV2", "PadV2"},
       {"UNIDIRECTIONAL_SEQUENCE_LSTM", "UnidirectionalSequenceLSTM"}}};
  std::string method = "Add";
  for (const auto* names : {&kShipped, &kIrregular}) {
    for (const auto& [one, name] : *names) {
      if (one == kind) return method.append(name);
    }
  }
  if (is_among(kind, kSignal)) return method.append(kind.substr(std::string_view("Signal").size()));
  if (support_of(kind) == nullptr) return "";
  // A capital starts each word, and follows a digit.
  for (std::size_t at = 0; at < kind.size(); ++at) {
    const bool is_inside_word = at > 0 && kind[at - 1] >= 'A' && kind[at - 1] <= 'Z';
    if (kind[at] != '_') method += is_inside_word ? lower_case(kind.substr(at, 1))[0] : kind[at];
  }
  return method;
}

// By GCC 12's -O2 for a Cortex-M7, in a firmware that has convolutions and pooling.
Bytes code_bytes(std::string_view kind) {
  constexpr std::array<std::pair<std::string_view, Bytes>, 5> kCode{{{"CONCATENATION", 4300},
                                                                     {"GATHER", 2600},
                                                                     {"PAD", 5000},
                                                                     {"RESHAPE", 2000},
                                                                     {"STRIDED_SLICE", 12100}}};
  for (const auto& [one, bytes] : kCode) {
    if (one == kind) return bytes;
  }
  return 0;
}

}  // namespace idealloc::tflite
