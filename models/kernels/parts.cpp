// These kernels copy with memcpy, in order. If the bytes are already where they go, nothing
// changes.
#include <algorithm>
#include <utility>

#include "models/kernels/kernels.h"

namespace idealloc::tflite {
namespace {

// Whether the part is some of the whole's rows along this axis, and those lie one after another.
bool has_rows_of(const Operand& part, const Operand& whole, Bytes axis) {
  if (part.rank() != whole.rank() || axis < 1 || axis > whole.rank() - 2) return false;
  for (Bytes at = 0; at < whole.rank(); ++at) {
    if (at != axis && (part.shape[at] != whole.shape[at] || (at < axis && whole.shape[at] != 1)))
      return false;
  }
  return part.type == whole.type && part.type != kInt4 && part.elements > 0 &&
         part.scale_and_zero == whole.scale_and_zero;
}

Bytes axis_of_rows(const Node& node) {
  if (node.kind != "STRIDED_SLICE") return node.options.axis;
  const Operand& in = node.input(0);
  return in.rank() == 4 && in.shape[1] == 1 ? 2 : 1;
}

std::optional<Bytes> first_row_of_slice(const Node& node, Bytes axis) {
  std::vector<std::int32_t> numbers = node.input(1).integers();
  const std::vector<Bytes>& shape = node.output().shape;
  if (node.kind == "GATHER") {
    const auto is_jump = [](Bytes row, Bytes next) { return next != row + 1; };
    if (std::ssize(numbers) != shape[axis] ||
        std::ranges::adjacent_find(numbers, is_jump) != numbers.end())
      return {};
    return numbers[0];
  }
  if (node.kind != "STRIDED_SLICE" || !node.options.is_plain_copy || numbers.size() != shape.size())
    return {};
  const Bytes first = std::exchange(numbers[axis], 0);
  if (numbers != std::vector(shape.size(), 0) ||
      node.input(3).integers() != std::vector(shape.size(), 1))
    return {};
  return first;
}

}  // namespace

std::vector<TensorPart> parts_of(const Node& node) {
  const Operand& out = node.output();
  if (node.is_custom || node.outputs.size() != 1) return {};
  const Bytes axis = axis_of_rows(node);
  if (node.kind != "CONCATENATION") {
    const Operand& in = node.input(0);
    const auto first = has_rows_of(out, in, axis) ? first_row_of_slice(node, axis) : std::nullopt;
    if (!first || *first < 0 || *first + out.shape[axis] > in.shape[axis]) return {};
    return {{out.index, in.index, *first * (out.bytes() / out.shape[axis])}};
  }
  std::vector<TensorPart> parts;
  Bytes offset = 0;
  for (const Operand* in : node.inputs) {
    if (!has_rows_of(*in, out, axis)) return {};
    parts.push_back({in->index, out.index, offset});
    offset += in->bytes();
  }
  if (!node.options.is_plain_copy || offset != out.bytes()) return {};
  return parts;
}

}  // namespace idealloc::tflite
