// What TFLite Micro keeps at the arena's far end: its records of tensors and operators, the
// kernels' own data, and variables. The constants were fitted to runs of it, so the sums are
// estimates.
#include <algorithm>
#include <map>

#include "core/text/text.h"
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

// An operator's options and its kernel's fixed data.
Bytes fixed_bytes(const Node& node) {
  constexpr std::array<std::pair<std::string_view, Bytes>, 5> kByKind{
      {{"CONV_2D DEPTHWISE_CONV_2D TRANSPOSE_CONV", 96},
       {"ADD AVERAGE_POOL_2D CONCATENATION FULLY_CONNECTED MAX_POOL_2D PAD PADV2 SOFTMAX SUB", 72},
       {"MEAN MUL SUM SVDF", 56},
       {"STRIDED_SLICE", 128},
       {"UNIDIRECTIONAL_SEQUENCE_LSTM", 680}}};
  if (node.is_custom) return node.kind.starts_with("Signal") ? 240 : 32;
  for (const auto& [kinds, bytes] : kByKind) {
    if (is_among(node.kind, kinds)) return bytes;
  }
  return is_among(node.kind, "ASSIGN_VARIABLE READ_VARIABLE VAR_HANDLE") ? 8 : 32;
}

// Tables that grow with the operands.
Bytes table_bytes(const Node& node, const Build& build) {
  const Operand& in = node.input(0);
  const bool is_cmsis = includes(Kernels::CmsisNn, build.set);
  const Bytes scales_and_shifts = 2 * aligned_size(kInt * node.output().extent(-1));
  if (is_among(node.kind, "CONV_2D DEPTHWISE_CONV_2D TRANSPOSE_CONV"))
    return is_cmsis && in.type == kFloat32 ? 0 : scales_and_shifts;
  if (node.kind == "FULLY_CONNECTED" && node.input(1).scales > 1) return scales_and_shifts;
  if (node.kind == "SOFTMAX" && in.type == kInt16) return 2080;
  if (node.kind == "UNIDIRECTIONAL_SEQUENCE_LSTM" && is_cmsis && in.type != kFloat32)
    return 8 * kInt * in.width * node.output().extent(-1);
  if (node.kind == "BATCH_MATMUL") {  // Transposed copies.
    return 64 + (node.options.transposes_left ? aligned_size(in.bytes()) : 0) +
           (node.options.transposes_right ? 0 : aligned_size(node.input(1).bytes()));
  }
  return 0;
}

Bytes variable_bytes(const Graph& graph) {
  Bytes bytes = 0;
  for (const Tensor& tensor : graph.tensors)
    bytes += tensor.home == Tensor::Home::State ? tensor.size() : 0;
  std::map<std::string, Bytes> assigned;
  for (const Subgraph& subgraph : graph.subgraphs) {
    for (const Operator& op : subgraph.operators) {
      if (op.kind == "ASSIGN_VARIABLE" && op.inputs.size() > 1)
        assigned[op.variable] = graph.tensors[op.inputs[1]].size();
    }
  }
  for (const auto& [name, size] : assigned) bytes += size;
  return bytes;
}

}  // namespace

Bytes persistent_bytes(const Node& node, const Build& build) {
  return 8 * build.pointer_size + fixed_bytes(node) + table_bytes(node, build);
}

Bytes estimate_whole_arena(const Graph& graph, const std::vector<Bytes>& offsets, BuildIndex build,
                           Bytes head) {
  const Bytes pointer = kBuilds[build].pointer_size;
  const Bytes ports =
      std::ssize(graph.subgraphs[0].inputs) + std::ssize(graph.subgraphs[0].outputs);
  Bytes kept = (37 + 12 * ports) * pointer +
               std::ssize(graph.tensors) * bytes_of_record(kBuilds[build]) + variable_bytes(graph);
  Bytes scratch_buffers = 0;
  for (const Subgraph& subgraph : graph.subgraphs) {
    for (const Operator& op : subgraph.operators) {
      kept += op.kernel(build).persistent;
      scratch_buffers += std::ssize(op.kernel(build).scratch);
    }
  }
  for (TensorIndex index = 0; index < offsets.size(); ++index) {
    const Tensor& tensor = graph.tensors[index];
    if (tensor.home == Tensor::Home::State && offsets[index] != kNoOffset) kept -= tensor.size();
  }
  // While it loads the model, the runtime's own planner works where the head will be.
  const Bytes buffers = std::ranges::count_if(graph.tensors, &Tensor::is_planned) + scratch_buffers;
  const Bytes loading =
      (std::ssize(graph.tensors) + scratch_buffers) * (2 * pointer + 16) + 40 * buffers;
  return kept + scratch_buffers * pointer + std::max(head, loading);
}

}  // namespace idealloc::tflite
