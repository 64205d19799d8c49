// Small .tflite files, written field by field and without the product's schema.
#pragma once

#include <string>
#include <vector>

#include "core/jobs/random.h"
#include "idealloc/problem.h"

namespace idealloc::test {

using Ints = std::vector<std::int32_t>;

enum Builtin : int {
  kAdd = 0,
  kAveragePool = 1,
  kConcatenation = 2,
  kConv = 3,
  kDepthwise = 4,
  kMaxPool = 17,
  kRelu = 19,
  kReshape = 22,
  kCustom = 32,
  kPad = 34,
  kMean = 40,
  kIf = 118,
  kWhile = 119,
  kVarHandle = 142,
  kReadVariable = 143,
  kAssignVariable = 144,
};
enum ElementType : std::int8_t { kF32 = 0, kI32 = 2, kI16 = 7, kI8 = 9 };

struct TestTensor {
  std::string name;
  Ints shape;
  std::int8_t type = kI8;
  std::string data = {};
  bool is_variable = false;
  Ints signature = {};

  int elements() const;
  int width() const { return type == kI8 ? 1 : (type == kI16 ? 2 : 4); }
};

struct TestWindow {
  bool is_valid = false;  // Or else padded to the same size.
  int height = 1, width = 1, stride_y = 1, stride_x = 1, dilation_y = 1, dilation_x = 1;
};

struct TestOp {
  int code;
  Ints inputs;
  Ints outputs;
  TestWindow window = {};
  Ints calls = {};
  std::string custom = {};  // Or a handle's variable.
};

struct TestSubgraph {
  std::vector<TestTensor> tensors;
  Ints inputs;
  Ints outputs;
  std::vector<TestOp> ops;

  int add(Ints shape, std::int8_t type = kI8);
  int add_constant(Ints shape, std::int8_t type, const Ints& values = {});
  // Each adds an operator, and returns its output; -1 if the window does not fit.
  int apply(int code, const Ints& operands, Ints shape);
  int slide(int code, int input, TestWindow window, int channels, int groups = 1);
  int pad(int input, const Ints& amounts);
  // A random convolution, pooling or padding.
  int slide_at_random(int input, Random& random);
};

struct TestModel {
  std::vector<TestSubgraph> subgraphs{1};
  std::vector<std::pair<std::string, std::string>> metadata = {};
  bool has_newer_fields = false;  // In the root, and in each operator.

  TestSubgraph& main() { return subgraphs[0]; }
  void set_plan(const Ints& offsets);
  std::string bytes() const;
};

// Branches of all the kinds of operators that share memory, and some that do not.
TestModel random_model(Random& random, int operators);

// What a runtime would find in the file.
struct FoundPlan {
  Ints offsets;        // Empty if there is no plan.
  Ints first_outputs;  // Of the first subgraph's operators; -1 for none.
};
FoundPlan find_plan(const std::string& bytes);

inline constexpr std::uint64_t kNewerNumber = 0x1122334455667788;
inline constexpr std::uint16_t kNewerNumberField = 4 + 2 * 20;
inline constexpr std::uint16_t kNewerTextField = 4 + 2 * 21;

}  // namespace idealloc::test
