#include "models/kernels/tflite_layers.h"

#include <deque>

#include "core/text/text.h"

namespace idealloc::tflite {
namespace {

constexpr std::string_view kWindowed = "CONV_2D DEPTHWISE_CONV_2D AVERAGE_POOL_2D MAX_POOL_2D";
constexpr Bytes kTallestImage = 4096;

bool is_image(const Operand& operand) {
  return operand.rank() == 4 && operand.shape[0] == 1 && operand.shape[1] > 1 &&
         operand.shape[1] <= kTallestImage && operand.elements > 0 && operand.data.empty() &&
         !operand.is_open && operand.type != kInt4;
}

bool is_padding(const Node& node) { return is_among(node.kind, "PAD PADV2"); }

Operand with_rows(Operand image, Bytes rows) {
  image.elements = image.elements / image.shape[1] * rows;
  image.shape[1] = rows;
  return image;
}

// Each input has the output's rows, or one row that serves for all.
std::optional<Layer> layer_by_rows(const Node& node, Layer layer) {
  layer.images.clear();
  layer.in_height = layer.out_height;
  for (const Operand* input : node.inputs) {
    if (is_image(*input) && input->shape[1] == layer.out_height) {
      layer.images.push_back(input->index);
    } else if (input->extent(-3) > 1 || node.kind == "CONCATENATION") {
      return {};
    }
  }
  if (layer.images.empty() || layer.images.size() > kMostJoined) return {};
  return layer;
}

}  // namespace

std::string_view slicing_kind(const Operand& image) {
  return image.type == kInt8 || image.type == kFloat32 ? "GATHER" : "STRIDED_SLICE";
}

std::vector<std::int32_t> amounts_for(const Node& node, const LayerRun& run) {
  std::vector<std::int32_t> amounts = node.input(1).integers();
  amounts[3] = static_cast<std::int32_t>(run.makes.end - run.reads.end - amounts[2]);
  amounts[2] += static_cast<std::int32_t>(run.reads.first - run.makes.first);
  return amounts;
}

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

std::optional<Layer> TfliteLayers::layer_of(JobIndex op) const {
  const Node& node = nodes_.nodes[op];
  const Operand& in = node.input(0);
  if (node.is_custom || node.outputs.size() != 1 || !is_image(node.output())) return {};
  Layer layer{{in.index}, in.extent(1), node.output().shape[1]};
  if (is_elementwise(node) || (node.kind == "CONCATENATION" && node.options.axis % 4 != 0))
    return layer_by_rows(node, layer);
  if (!is_image(in) || std::ranges::count(node.inputs, &in) != 1) return {};
  if (is_padding(node)) {
    const std::vector<std::int32_t> amounts = node.input(1).integers();
    if (amounts.size() != 8 || std::ranges::min(amounts) < 0 ||
        layer.in_height + amounts[2] + amounts[3] != layer.out_height)
      return {};
    layer.added_above = amounts[2];
    return layer;
  }
  const std::optional<SlidingWindow>& window = node.options.window;
  if (!window || !is_among(node.kind, kWindowed) ||
      window->y.positions(layer.in_height, window->is_padded) != layer.out_height)
    return {};
  layer.reach = window->y.reach();
  layer.stride = window->y.stride;
  layer.is_padded = window->is_padded;
  return layer;
}

Price TfliteLayers::price_of(const Node& node, Bytes tensors) const {
  Price price;
  Bytes distance = reuse_ == Reuse::Overlap ? 0 : kMaxBytes;
  std::size_t usual = 0;
  for (std::size_t at = 0; at < builds_.size(); ++at) {
    const Build& build = kBuilds[builds_[at]];
    const Kernel kernel = kernel_of(node, build);
    price.is_impossible = price.is_impossible || !kernel.defect.empty();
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
  if (reuse_ >= Reuse::InPlace && !shares_of(node).empty()) price.distance = 0;
  return price;
}

Price TfliteLayers::price_of_run(JobIndex op, const LayerRun& run) const {
  Node node = nodes_.nodes[op];
  const std::vector<TensorIndex> images = layer_of(op)->images;
  const auto amounts = is_padding(node) ? amounts_for(node, run) : std::vector<std::int32_t>{};
  std::deque<Operand> operands;
  if (is_padding(node)) {
    operands.emplace_back(node.input(1)).data = raw_bytes(amounts);
    node.inputs[1] = &operands.back();
  }
  for (const Operand*& input : node.inputs) {
    if (input != &Node::kMissing && std::ranges::count(images, input->index) > 0)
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
  const Operand& whole = nodes_.operands[image];
  const Operand part = with_rows(whole, rows);
  const std::string_view kind = slicing_kind(whole);
  return price_of_copy({kind, false, {&whole}, {&part}}, kind == "GATHER" ? 2 : 3);
}

Price TfliteLayers::price_of_join(TensorIndex image, Bytes rows) const {
  const Operand joined = with_rows(nodes_.operands[image], rows);
  return price_of_copy({"CONCATENATION", false, {&joined}, {&joined}, {.axis = 1}}, 1);
}

}  // namespace idealloc::tflite
