#include "models/kernels/tflite_layers.h"

#include <deque>

#include "core/text/text.h"

namespace idealloc::tflite {

double work_of(const Graph& graph, BuildIndex build) {
  double work = 1;
  for (const Operator& op : graph.subgraphs[0].operators) work += op.kernel(build).work;
  return work;
}

TfliteLayers::TfliteLayers(const Nodes& nodes, const Graph& graph, Kernels kernels, Reuse reuse)
    : nodes_(nodes), reuse_(reuse), builds_(builds_of(kernels)) {
  for (const BuildIndex build : builds_) work_by_build_.push_back(work_of(graph, build));
  // Today's TFLite Micro takes uint8 only to convert it. A runtime that computes with it, such as
  // LiteRT, can also copy it.
  copies_uint8_ = std::ranges::any_of(nodes.nodes, [](const Node& node) {
    return node.options.window && node.input(0).type == kUint8;
  });
}

bool TfliteLayers::have_same_shape(TensorIndex one, TensorIndex other) const {
  return nodes_.operand(one).shape == nodes_.operand(other).shape;
}

Price TfliteLayers::price_of(const Node& node, Bytes tensors) const {
  Price price;
  Bytes distance = reuse_ == Reuse::Overlap ? 0 : kMaxBytes;
  std::size_t usual = 0;
  for (std::size_t at = 0; at < builds_.size(); ++at) {
    const Build& build = kBuilds[builds_[at]];
    const Kernel kernel = kernel_of(node, build);
    price.is_impossible = price.is_impossible || !kernel.defect.empty() || kernel.is_wrong;
    distance = std::max(distance, kernel.overlap_distance.value_or(kMaxBytes));
    if (!build.is_usual()) continue;
    Bytes scratch = 0;
    for (const Bytes bytes : kernel.scratch) scratch += aligned_size(bytes);
    price.scratch = std::max(price.scratch, scratch);
    price.persistent =
        std::max(price.persistent, kernel.persistent + tensors * bytes_of_record(build));
    std::ranges::fill(std::span(price.work.by_build).subspan(usual++),
                      static_cast<float>(kernel.work / work_by_build_[at]));
  }
  if (distance < kMaxBytes) price.distance = distance;
  for (const Share& share : shares_of(node)) {
    if (share.needs <= reuse_) price.distance = 0;
  }
  return price;
}

Price TfliteLayers::price_of_whole(JobIndex op) const { return price_of(nodes_.node(op), 1); }

Price TfliteLayers::price_of_run(JobIndex op, const LayerRun& run) const {
  Node node = nodes_.node(op);
  if (is_view(node)) node.kind = "RESHAPE";
  const std::vector<TensorIndex> images = layer_of(op)->images;
  const auto amounts = is_padding(node) ? amounts_for(node, run) : std::vector<std::int32_t>{};
  std::deque<Operand> operands;
  if (is_padding(node)) {
    operands.emplace_back(node.input(1)).data = raw_bytes(amounts);
    node.inputs[1] = &operands.back();
  }
  for (const Operand*& input : node.inputs) {
    if (row_axis(*input) != 0 && std::ranges::count(images, input->index) > 0)
      input = &operands.emplace_back(with_rows(*input, run.reads.count()));
  }
  node.outputs = {&operands.emplace_back(with_rows(node.output(), run.makes.count()))};
  return price_of(node, 1);
}

Price TfliteLayers::price_of_copy(const Node& node, Bytes tensors) const {
  const std::int8_t type = node.output().type;
  Price price = price_of(node, tensors);
  price.is_impossible =
      type != kInt8 && type != kInt16 && type != kFloat32 && !(type == kUint8 && copies_uint8_);
  return price;
}

Price TfliteLayers::price_of_slice(TensorIndex image, Bytes rows) const {
  const Operand& whole = nodes_.operand(image);
  const Operand part = with_rows(whole, rows);
  const std::string_view kind = slicing_kind(whole);
  return price_of_copy({kind, false, {&whole}, {&part}, {.axis = row_axis(whole)}},
                       kind == "GATHER" ? 2 : 3);
}

Price TfliteLayers::price_of_join(TensorIndex image, Bytes rows) const {
  const Operand& whole = nodes_.operand(image);
  const Operand joined = with_rows(whole, rows);
  return price_of_copy({"CONCATENATION", false, {&joined}, {&joined}, {.axis = row_axis(whole)}},
                       1);
}

}  // namespace idealloc::tflite
