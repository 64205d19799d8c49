#include "support/kernels.h"

#include <cstring>

namespace idealloc::test {
namespace {

class Machine {
 public:
  Machine(const TestSubgraph& subgraph, const Ints& offsets)
      : tensors_(subgraph.tensors), offsets_(offsets) {
    for (int tensor = 0; tensor < std::ssize(tensors_); ++tensor) {
      values_.push_back(tensor);
      const int end = offsets[tensor] + tensors_[tensor].elements() * tensors_[tensor].width();
      if (offsets[tensor] >= 0 && end > std::ssize(arena_)) arena_.resize(end, {-1, 0});
    }
  }

  bool is_unharmed() const { return is_unharmed_; }

  void read_all(int tensor) {
    for (int at = 0; at < tensors_[tensor].elements(); ++at) read(tensor, at);
  }
  void write_all(int tensor) {
    for (int at = 0; at < tensors_[tensor].elements(); ++at) write(tensor, at);
  }

  void run(const TestOp& op) {
    switch (op.code) {
      case kReshape: values_[op.outputs[0]] = values_[op.inputs[0]]; [[fallthrough]];
      case kAdd:
      case kRelu: return run_elementwise(op);
      case kPad: return run_padding(op);
      case kConv:
      case kDepthwise:
      case kMaxPool:
      case kAveragePool: return run_window(op);
      default:  // The worst that an unknown kernel may do.
        for (const int output : op.outputs) write_all(output);
        for (const int input : op.inputs) read_all(input);
    }
  }

 private:
  void read(int tensor, int element) {
    const int width = tensors_[tensor].width();
    for (int byte = element * width; tensors_[tensor].data.empty() && byte < (element + 1) * width;
         ++byte)
      is_unharmed_ &= arena_[offsets_[tensor] + byte] == std::pair(values_[tensor], byte);
  }
  void write(int tensor, int element) {
    const int width = tensors_[tensor].width();
    for (int byte = element * width; byte < (element + 1) * width; ++byte)
      arena_[offsets_[tensor] + byte] = {values_[tensor], byte};
  }

  void run_elementwise(const TestOp& op) {
    for (int at = 0; at < tensors_[op.outputs[0]].elements(); ++at) {
      for (const int input : op.inputs) read(input, at % tensors_[input].elements());
      write(op.outputs[0], at);
    }
  }

  void run_padding(const TestOp& op) {
    const TestTensor& out = tensors_[op.outputs[0]];
    Ints amounts(2 * out.shape.size());
    std::memcpy(amounts.data(), tensors_[op.inputs[1]].data.data(), 4 * amounts.size());
    for (int at = 0, next = 0; at < out.elements(); ++at) {
      bool is_inside = true;
      int rest = at;
      for (std::size_t axis = out.shape.size(); axis-- > 0; rest /= out.shape[axis]) {
        const int place = rest % out.shape[axis];
        is_inside &= place >= amounts[2 * axis] && place < out.shape[axis] - amounts[2 * axis + 1];
      }
      if (is_inside) read(op.inputs[0], next++);
      write(op.outputs[0], at);
    }
  }

  void run_window(const TestOp& op) {
    const Ints& in = tensors_[op.inputs[0]].shape;
    const Ints& out = tensors_[op.outputs[0]].shape;
    const TestWindow& window = op.window;
    const int depth = op.code == kConv ? tensors_[op.inputs[1]].shape[3] : 1;
    const int top = std::max((out[1] - 1) * window.stride_y +
                                 (window.height - 1) * window.dilation_y + 1 - in[1],
                             0) /
                    2;
    const int left = std::max((out[2] - 1) * window.stride_x +
                                  (window.width - 1) * window.dilation_x + 1 - in[2],
                              0) /
                     2;
    for (int at = 0; at < tensors_[op.outputs[0]].elements(); ++at) {
      const int group = at % out[3] / (out[3] / (in[3] / depth));
      const int column = at / out[3] % out[2];
      const int row = at / out[3] / out[2] % out[1];
      const int batch = at / out[3] / out[2] / out[1];
      for (int tap = 0; tap < window.height * window.width; ++tap) {
        const int y = row * window.stride_y - top + tap / window.width * window.dilation_y;
        const int x = column * window.stride_x - left + tap % window.width * window.dilation_x;
        if (y < 0 || y >= in[1] || x < 0 || x >= in[2]) continue;
        for (int channel = group * depth; channel < (group + 1) * depth; ++channel)
          read(op.inputs[0], ((batch * in[1] + y) * in[2] + x) * in[3] + channel);
      }
      write(op.outputs[0], at);
    }
  }

  const std::vector<TestTensor>& tensors_;
  const Ints& offsets_;
  Ints values_;  // A copy has its original's.
  std::vector<std::pair<int, int>> arena_;
  bool is_unharmed_ = true;
};

}  // namespace

bool runs_unharmed(const TestSubgraph& subgraph, const Ints& offsets, const Ints& kept) {
  Machine machine(subgraph, offsets);
  for (const int input : subgraph.inputs) machine.write_all(input);
  for (const TestOp& op : subgraph.ops) machine.run(op);
  for (const int tensor : kept) machine.read_all(tensor);
  return machine.is_unharmed();
}

}  // namespace idealloc::test
