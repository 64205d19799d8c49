#include "models/tflite/tensors.h"
#include "core/text/text.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <unordered_map>

namespace idealloc::tflite {
namespace {

constexpr std::size_t kMostAxes = 32;

struct TypeFacts {
  const char* name;
  Bytes width;  // 0 if TFLite Micro has none for it.
};

// By code.
constexpr std::array<TypeFacts, 23> kTypes{{
    {"FLOAT32", 4}, {"FLOAT16", 2},       {"INT32", 4},       {"UINT8", 1},     {"INT64", 8},
    {"STRING", 0},  {"BOOL", 1},          {"INT16", 2},       {"COMPLEX64", 8}, {"INT8", 1},
    {"FLOAT64", 8}, {"COMPLEX128", 16},   {"UINT64", 8},      {"RESOURCE", 4},  {"VARIANT", 0},
    {"UINT32", 4},  {"UINT16", 2},        {"INT4", 1},        {"BFLOAT16", 2},  {"INT2", 0},
    {"UINT4", 0},   {"FLOAT8_E4M3FN", 0}, {"FLOAT8_E5M2", 0},
}};

Bytes width_of(std::int8_t type) {
  const auto code = static_cast<std::uint8_t>(type);
  if (code >= kTypes.size())
    throw Error(fmt::format("it has the unknown type {}, so its size is not known", code));
  if (kTypes[code].width == 0)
    throw Error(
        fmt::format("it has the type {}, which TFLite Micro has no size for", kTypes[code].name));
  return kTypes[code].width;
}

template <typename Extent>
[[noreturn]] void refuse_dynamic(const std::vector<Extent>& shape) {
  throw Error(fmt::format("it has the dynamic shape [{}]. Convert the model with fixed input sizes",
                          fmt::join(shape, ", ")));
}

}  // namespace

std::string type_name(std::int8_t type) {
  return lower_case(kTypes.at(static_cast<std::uint8_t>(type)).name);
}

void set_shape(Operand& operand, std::vector<Bytes> shape) {
  operand.elements = 1;
  for (const Bytes extent : shape) {
    if (extent < 0) refuse_dynamic(shape);
    if (extent > INT32_MAX ||
        (operand.elements *= extent) > (INT32_MAX - kTensorAlignment) / operand.width)
      throw Error("it has 2 GiB or more, which TFLite Micro cannot address");
  }
  operand.shape = std::move(shape);
}

Operand read_operand(const File& file, const fb::Tensor& tensor, TensorIndex index) {
  Operand operand{.index = index, .width = width_of(tensor.type()), .type = tensor.type()};
  for (const auto* shape : {tensor.shape(), tensor.signature()}) {
    if (shape != nullptr && shape->size() > kMostAxes)
      throw Error(fmt::format("it has {} axes", shape->size()));
  }
  const std::vector<std::int32_t> shape = items(tensor.shape());
  set_shape(operand, {shape.begin(), shape.end()});
  const std::vector<std::int32_t> signature = items(tensor.signature());
  for (std::size_t axis = 1; axis < signature.size(); ++axis)
    operand.is_open = operand.is_open || signature[axis] < 0;
  if (const fb::Quantization* quantization = tensor.quantization(); quantization != nullptr) {
    if (quantization->scales() != nullptr) operand.scales = quantization->scales()->size();
    if (operand.scales > 0 && quantization->zero_points() != nullptr &&
        quantization->zero_points()->size() > 0) {
      // Some converters do not align the zero points.
      operand.scale_and_zero.first = quantization->scales()->Get(0);
      std::memcpy(&operand.scale_and_zero.second, quantization->zero_points()->Data(),
                  sizeof(std::int64_t));
    }
  }
  if (tensor.buffer() != 0 ||
      (file.root().buffers() != nullptr && file.root().buffers()->size() > 0))
    operand.data = file.data_of(tensor.buffer());
  return operand;
}

void require_static_input(const fb::Tensor& tensor, const Operand& operand) {
  if (operand.is_open) refuse_dynamic(items(tensor.signature()));
}

Tensor::Home home_of(const fb::Tensor& tensor, const Operand& operand) {
  if (tensor.is_variable()) return Tensor::Home::State;
  return operand.data.empty() && tensor.external_buffer() == 0 ? Tensor::Home::Arena
                                                               : Tensor::Home::Elsewhere;
}

void make_names_unique(std::vector<Tensor>& tensors, const std::vector<TensorIndex>& starts) {
  // "-1" means "none" in a column of links.
  std::unordered_map<std::string, std::size_t> counts{{"", 1}, {"-1", 1}};
  for (const Tensor& tensor : tensors) ++counts[tensor.name];
  for (TensorIndex index = 0; index < tensors.size(); ++index) {
    std::string& name = tensors[index].name;
    if (counts[name] == 1) continue;
    const auto start = std::ranges::upper_bound(starts, index) - 1;
    name += fmt::format("#{}:{}", start - starts.begin(), index - *start);
    while (!counts.try_emplace(name, 1).second) name += '#';
  }
}

}  // namespace idealloc::tflite
