// A few kernels work out their output's shape in Prepare, and TFLite Micro then sizes the tensor by
// that. Converters write 1 for an axis that they cannot infer, so the file's shape may be smaller.
#include "models/kernels/libraries.h"

namespace idealloc::tflite {
namespace {

using Shape = std::vector<Bytes>;

// Appends the operand's axes from `first` up to, but without, `end`.
void append_axes(Shape& shape, const Operand& operand, Bytes first, Bytes end) {
  for (Bytes axis = first; axis < end; ++axis) shape.push_back(operand.shape[axis]);
}

std::optional<Shape> gathered_shape(const Node& node) {
  const Operand& values = node.input(0);
  const Operand& indices = node.input(1);
  const auto from_start = [](Bytes axis, Bytes rank) { return axis < 0 ? axis + rank : axis; };
  const Bytes axis = from_start(node.options.axis, values.rank());
  const Bytes batch_axes = from_start(node.options.gather_batch_axes, indices.rank());
  if (axis < 0 || axis >= values.rank() || batch_axes < 0 || batch_axes > indices.rank()) return {};
  Shape shape;
  append_axes(shape, values, 0, axis);
  append_axes(shape, indices, batch_axes, indices.rank());
  append_axes(shape, values, axis + 1, values.rank());
  return shape;
}

std::optional<Shape> image_shape(const Node& node) {
  const Shape& in = node.input(0).shape;
  const Bytes block = node.options.block_size;
  if (node.kind == "DEPTH_TO_SPACE" && block > 0)
    return Shape{in[0], in[1] * block, in[2] * block, in[3] / block / block};
  if (node.kind == "SPACE_TO_DEPTH" && block > 0)
    return Shape{in[0], in[1] / block, in[2] / block, product({in[3], block, block})};
  if (const auto& window = node.options.window; window && node.kind == "L2_POOL_2D") {
    return Shape{in[0], window->y.positions(in[1], window->is_padded),
                 window->x.positions(in[2], window->is_padded), in[3]};
  }
  return {};
}

}  // namespace

// BATCH_MATMUL rewrites its shape too, but refuses a change of size.
std::optional<std::vector<Bytes>> prepared_shape(const Node& node) {
  if (node.is_custom) return {};
  const Operand& first = node.input(0);
  const Operand& second = node.input(1);
  Shape shape;
  if (node.kind == "GATHER") return gathered_shape(node);
  if (node.kind == "GATHER_ND" && second.rank() > 0) {
    append_axes(shape, second, 0, second.rank() - 1);
    append_axes(shape, first, second.extent(-1), first.rank());
    return shape;
  }
  if (node.kind == "EMBEDDING_LOOKUP" && first.rank() == 1) {
    shape = first.shape;
    append_axes(shape, second, 1, second.rank());
    append_axes(shape, node.output(), second.rank(), node.output().rank());
    return shape;
  }
  return first.rank() == 4 ? image_shape(node) : std::nullopt;
}

}  // namespace idealloc::tflite
