// These kernels copy with memcpy, in order. If the bytes are already where they go, nothing
// changes.
#include <algorithm>

#include "models/kernels/kernels.h"

namespace idealloc::tflite {
namespace {

// Whether the part is some rows of the whole, whose rows lie one after another.
bool has_rows_of(const Operand& part, const Operand& whole) {
  return part.rank() == 4 && whole.rank() == 4 && part.shape[0] == 1 && whole.shape[0] == 1 &&
         part.shape[2] == whole.shape[2] && part.shape[3] == whole.shape[3] &&
         part.type == whole.type && part.type != kInt4 && part.elements > 0 &&
         part.scale_and_zero == whole.scale_and_zero;
}

std::optional<Bytes> first_row_of_slice(const Node& node) {
  const std::vector<std::int32_t> numbers = node.input(1).integers();
  const std::vector<Bytes>& shape = node.output().shape;
  if (node.kind == "GATHER") {
    const auto is_jump = [](Bytes row, Bytes next) { return next != row + 1; };
    if (node.options.axis != 1 || std::ssize(numbers) != shape[1] ||
        std::ranges::adjacent_find(numbers, is_jump) != numbers.end())
      return {};
    return numbers[0];
  }
  if (node.kind != "STRIDED_SLICE" || !node.options.is_plain_copy || numbers.size() != 4 ||
      numbers != std::vector{0, numbers[1], 0, 0} ||
      node.input(3).integers() != std::vector{1, 1, 1, 1})
    return {};
  return numbers[1];
}

}  // namespace

std::vector<TensorPart> parts_of(const Node& node) {
  const Operand& out = node.output();
  if (node.is_custom || node.outputs.size() != 1 || out.rank() != 4) return {};
  const Bytes row = out.shape[2] * out.shape[3] * out.width;
  if (node.kind != "CONCATENATION") {
    const Operand& in = node.input(0);
    const auto first = has_rows_of(out, in) ? first_row_of_slice(node) : std::nullopt;
    if (!first || *first < 0 || *first + out.shape[1] > in.shape[1]) return {};
    return {{out.index, in.index, *first * row}};
  }
  std::vector<TensorPart> parts;
  Bytes offset = 0;
  for (const Operand* in : node.inputs) {
    if (!has_rows_of(*in, out)) return {};
    parts.push_back({in->index, out.index, offset});
    offset += in->bytes();
  }
  if (node.options.axis != 1 || !node.options.is_plain_copy || offset != out.bytes()) return {};
  return parts;
}

}  // namespace idealloc::tflite
