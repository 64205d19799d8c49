#include "models/kernels/band_nodes.h"

#include "core/text/text.h"
#include "models/kernels/kernels.h"

namespace idealloc::tflite {
namespace {

constexpr std::string_view kWindowed = "CONV_2D DEPTHWISE_CONV_2D AVERAGE_POOL_2D MAX_POOL_2D";
constexpr Bytes kTallestImage = 1 << 16;

Bytes rows_of(const Operand& image) { return image.shape[row_axis(image)]; }

bool have_rows_alike(const Operand& one, const Operand& other) {
  return one.rank() == other.rank() && row_axis(one) == row_axis(other);
}

// Each input has the output's rows, or one row that serves for all.
std::optional<Layer> layer_by_rows(const Node& node) {
  const Operand& out = node.output();
  Layer layer{{}, rows_of(out), rows_of(out)};
  for (const Operand* input : node.inputs) {
    if (have_rows_alike(*input, out) && rows_of(*input) == layer.out_height) {
      layer.images.push_back(input->index);
    } else if (input->extent(row_axis(out) - out.rank()) > 1 || node.kind == "CONCATENATION") {
      return {};
    }
  }
  if (layer.images.empty() || layer.images.size() > kMostJoined) return {};
  return layer;
}

std::optional<Layer> layer_of_window(const Node& node, Layer layer) {
  const Operand& in = node.input(0);
  const std::optional<SlidingWindow>& window = node.options.window;
  if (!window || !is_among(node.kind, kWindowed) || in.rank() != 4) return {};
  // With 8-bit weights, LiteRT quantizes floats by the range of all that the operator is given.
  if (in.type == kFloat32 && node.input(1).type == kInt8) return {};
  const Axis& axis = row_axis(in) == 1 ? window->y : window->x;
  if (axis.positions(layer.in_height, window->is_padded) != layer.out_height) return {};
  layer.reach = axis.reach();
  layer.stride = axis.stride;
  layer.is_padded = window->is_padded;
  return layer;
}

std::optional<Layer> layer_of_node(const Node& node) {
  const Operand& in = node.input(0);
  const Operand& out = node.output();
  if (node.is_custom || node.outputs.size() != 1 || row_axis(out) == 0) return {};
  if (is_elementwise(node) || node.kind == "CONCATENATION") return layer_by_rows(node);
  if (row_axis(in) == 0 || std::ranges::count(node.inputs, &in) != 1) return {};
  Layer layer{{in.index}, rows_of(in), rows_of(out)};
  layer.is_view = is_view(node) && layer.in_height == layer.out_height &&
                  in.scale_and_zero == out.scale_and_zero;
  if (layer.is_view) return layer;
  if (!have_rows_alike(in, out)) return {};
  if (!is_padding(node)) return layer_of_window(node, layer);

  const std::vector<std::int32_t> amounts = node.input(1).integers();
  const Bytes at = 2 * row_axis(in);
  if (std::ssize(amounts) != 2 * in.rank() || std::ranges::min(amounts) < 0 ||
      layer.in_height + amounts[at] + amounts[at + 1] != layer.out_height)
    return {};
  layer.added_above = amounts[at];
  return layer;
}

}  // namespace

Bytes row_axis(const Operand& operand) {
  if (operand.rank() < 3 || operand.rank() > 4 || operand.shape[0] != 1 || operand.elements == 0 ||
      !operand.data.empty() || operand.is_open || operand.type == kInt4)
    return 0;
  const Bytes axis = operand.rank() == 4 && operand.shape[1] == 1 ? 2 : 1;
  return operand.shape[axis] > 1 && operand.shape[axis] <= kTallestImage ? axis : 0;
}

Operand with_rows(Operand image, Bytes rows) {
  Bytes& extent = image.shape[row_axis(image)];
  image.elements = image.elements / extent * rows;
  extent = rows;
  return image;
}

std::string_view slicing_kind(const Operand& image) {
  return image.type == kInt8 || image.type == kFloat32 ? "GATHER" : "STRIDED_SLICE";
}

std::vector<std::int32_t> amounts_for(const Node& node, const LayerRun& run) {
  std::vector<std::int32_t> amounts = node.input(1).integers();
  const Bytes at = 2 * row_axis(node.input(0));
  amounts[at + 1] = static_cast<std::int32_t>(run.makes.end - run.reads.end - amounts[at]);
  amounts[at] += static_cast<std::int32_t>(run.reads.first - run.makes.first);
  return amounts;
}

BandNodes::BandNodes(const Nodes& nodes)
    : nodes_(nodes),
      node_count_(static_cast<JobIndex>(nodes.nodes.size())),
      operand_count_(static_cast<TensorIndex>(nodes.operands.size())) {
  for (JobIndex op = 0; op < node_count_; ++op) {
    const Node& node = nodes.nodes[op];
    const std::optional<Layer> layer = layer_of_node(node);
    const std::int8_t type = node.input(0).type;
    // A pooling leaves its padding out, where a convolution counts it as zeros, as PAD writes them.
    if (layer && layer->is_padded && layer->reach > 1 && node.kind.ends_with("CONV_2D") &&
        (type == kInt8 || type == kInt16 || type == kFloat32))
      add_rewrite(op);
  }
}

void BandNodes::add_rewrite(JobIndex op) {
  const Node& same = nodes_.nodes[op];
  const Operand& in = same.input(0);
  Rewrite& rewrite = rewrites_[op];
  rewrite.image = in;
  rewrite.image.index = operand_count_ + op;
  rewrite.amounts.resize(8);
  for (const Bytes at : {1, 2}) {
    const Axis& axis = at == 1 ? same.options.window->y : same.options.window->x;
    const Bytes both = std::max<Bytes>(axis.overhang(in.shape[at], same.output().shape[at]), 0);
    rewrite.amounts[2 * at] = static_cast<std::int32_t>(both / 2);
    rewrite.amounts[2 * at + 1] = static_cast<std::int32_t>(both - both / 2);
    rewrite.image.shape[at] += both;
    rewrite.image.elements = rewrite.image.elements / in.shape[at] * rewrite.image.shape[at];
    if (rewrite.image.bytes() > INT32_MAX / 2) return static_cast<void>(rewrites_.erase(op));
  }
  rewrite.amounts_operand = {.shape = {4, 2},
                             .elements = 8,
                             .width = 4,
                             .type = kInt32,
                             .data = raw_bytes(rewrite.amounts)};
  rewrite.padding = {"PAD", false, {&in, &rewrite.amounts_operand}, {&rewrite.image}};
  rewrite.window = same;
  rewrite.window.inputs[0] = &rewrite.image;
  rewrite.window.options.window->is_padded = false;
  if (!layer_of_node(rewrite.padding) || !layer_of_node(rewrite.window)) rewrites_.erase(op);
}

JobIndex BandNodes::original_node(JobIndex op) const { return op % node_count_; }

TensorIndex BandNodes::original_operand(TensorIndex tensor) const {
  return tensor < operand_count_ ? tensor : nodes_.nodes[tensor - operand_count_].input(0).index;
}

const Node& BandNodes::node(JobIndex op) const {
  if (op < node_count_) return nodes_.nodes[op];
  const Rewrite& rewrite = rewrites_.at(original_node(op));
  return op < 2 * node_count_ ? rewrite.padding : rewrite.window;
}

const Operand& BandNodes::operand(TensorIndex tensor) const {
  return tensor < operand_count_ ? nodes_.operands[tensor]
                                 : rewrites_.at(tensor - operand_count_).image;
}

std::optional<Layer> BandNodes::layer_of(JobIndex op) const {
  std::optional<Layer> layer = layer_of_node(node(op));
  if (const auto found = rewrites_.find(op); found != rewrites_.end()) {
    const Operand& image = found->second.image;
    layer->explicit_padding = {node_count_ + op, 2 * node_count_ + op, image.index,
                               image.bytes() / rows_of(image)};
  }
  return layer;
}

}  // namespace idealloc::tflite
