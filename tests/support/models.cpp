#include "support/models.h"

#include <functional>
#include <numeric>

namespace idealloc::test {

int TestTensor::elements() const {
  return std::accumulate(shape.begin(), shape.end(), 1, std::multiplies{});
}

int TestSubgraph::add(Ints shape, std::int8_t type) {
  tensors.push_back({"t" + std::to_string(tensors.size()), std::move(shape), type});
  return static_cast<int>(tensors.size()) - 1;
}

int TestSubgraph::add_constant(Ints shape, std::int8_t type, const Ints& values) {
  const int index = add(std::move(shape), type);
  TestTensor& tensor = tensors.back();
  tensor.data.assign(static_cast<std::size_t>(tensor.elements()) * tensor.width(),
                     static_cast<char>(index));
  if (!values.empty())
    tensor.data.assign(reinterpret_cast<const char*>(values.data()), 4 * values.size());
  return index;
}

int TestSubgraph::apply(int code, const Ints& operands, Ints shape) {
  ops.push_back({code, operands, {add(std::move(shape), tensors[operands[0]].type)}});
  return ops.back().outputs[0];
}

int TestSubgraph::slide(int code, int input, TestWindow window, int channels, int groups) {
  const Ints in = tensors[input].shape;
  const auto positions = [&](int extent, int taps, int stride, int dilation) {
    int count = 0;
    while (count * stride + (window.is_valid ? (taps - 1) * dilation : 0) < extent) ++count;
    return count;
  };
  const Ints out{in[0], positions(in[1], window.height, window.stride_y, window.dilation_y),
                 positions(in[2], window.width, window.stride_x, window.dilation_x), channels};
  if (out[1] == 0 || out[2] == 0) return -1;
  Ints operands{input};
  if (code == kConv)
    operands.push_back(
        add_constant({channels, window.height, window.width, in[3] / groups}, tensors[input].type));
  if (code == kDepthwise)
    operands.push_back(
        add_constant({1, window.height, window.width, channels}, tensors[input].type));
  const int output = apply(code, operands, out);
  ops.back().window = window;
  return output;
}

int TestSubgraph::pad(int input, const Ints& amounts) {
  Ints shape = tensors[input].shape;
  for (std::size_t axis = 0; axis < shape.size(); ++axis)
    shape[axis] += amounts[2 * axis] + amounts[2 * axis + 1];
  return apply(kPad, {input, add_constant({static_cast<int>(shape.size()), 2}, kI32, amounts)},
               shape);
}

int TestSubgraph::slide_at_random(int input, Random& random) {
  const auto up_to = [&](int most) { return 1 + random.below(most); };
  TestWindow window{random.chance(0.5), up_to(4), up_to(4), up_to(3), up_to(3)};
  const int channels = tensors[input].shape[3];
  const int kind = random.below(6);
  if (kind == 0) {
    Ints amounts(8);
    for (int& amount : amounts) amount = random.chance(0.6) ? 0 : up_to(2);
    return pad(input, amounts);
  }
  if (kind == 1)
    return slide(random.chance(0.5) ? kMaxPool : kAveragePool, input, window, channels);
  window.dilation_y = up_to(3);
  window.dilation_x = up_to(3);
  if (kind == 2) return slide(kDepthwise, input, window, channels * up_to(channels > 16 ? 1 : 3));
  int groups = kind == 3 ? up_to(4) : 1;
  while (channels % groups != 0) --groups;
  return slide(kConv, input, window, groups * up_to(12), groups);
}

void TestModel::set_plan(const Ints& offsets) {
  Ints words{0, 0, static_cast<int>(offsets.size())};
  words.insert(words.end(), offsets.begin(), offsets.end());
  metadata.emplace_back("OfflineMemoryAllocation",
                        std::string(reinterpret_cast<const char*>(words.data()), 4 * words.size()));
}

TestModel random_model(Random& random, int operators) {
  TestModel model;
  TestSubgraph& main = model.main();
  Ints made =
      main.inputs = {main.add({1, 3 + random.below(6), 3 + random.below(6), 1 + random.below(8)},
                              random.chance(0.7) ? kI8 : kF32)};
  const auto recent = [&] {
    return made.end()[-1 - random.below(std::min(std::ssize(made), std::ptrdiff_t{3}))];
  };
  while (std::ssize(main.ops) < operators) {
    const int input = recent();
    const Ints shape = main.tensors[input].shape;
    const int other = recent();
    int output = -1;
    switch (random.below(main.tensors[input].elements() > 2000 ? 6 : 10)) {
      case 0: output = main.apply(kRelu, {input}, shape); break;
      case 1:
      case 2:
        output = main.apply(kReshape, {input}, {shape[0], shape[2], shape[1], shape[3]});
        break;
      case 3:
        if (main.tensors[other].shape == shape) output = main.apply(kAdd, {input, other}, shape);
        break;
      case 4:
        output = main.apply(kMean, {input, main.add_constant({1}, kI32, {1})},
                            {shape[0], 1, shape[2], shape[3]});
        break;
      case 5:
        output = main.apply(kCustom, {input, other}, {1, 2, 1 + random.below(8), 4});
        main.ops.back().custom = "SignalWindow";
        break;
      default: output = main.slide_at_random(input, random);
    }
    if (output >= 0) made.push_back(output);
  }
  main.outputs = {made.back()};
  if (const int second = recent(); second != made.back()) main.outputs.push_back(second);
  return model;
}

}  // namespace idealloc::test
