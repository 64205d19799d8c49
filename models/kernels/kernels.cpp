#include "core/text/text.h"
#include "models/kernels/libraries.h"
#include "models/kernels/support.h"

namespace idealloc::tflite {
namespace {

constexpr std::string_view kViews = "RESHAPE SQUEEZE EXPAND_DIMS";
// In every library, these read each element once, before they write the one at the same index.
constexpr std::string_view kElementwise =
    "ABS ADD CAST CEIL COS DIV ELU EXP FLOOR FLOOR_DIV FLOOR_MOD HARD_SWISH LEAKY_RELU LOG "
    "LOGICAL_AND LOGICAL_NOT LOGICAL_OR LOGISTIC MAXIMUM MINIMUM MUL NEG PRELU QUANTIZE RELU RELU6 "
    "ROUND RSQRT SIN SQRT SQUARE SQUARED_DIFFERENCE SUB TANH";

bool may_share(const Node& node) {
  return !node.is_custom && node.outputs.size() == 1 && node.output().elements > 0 &&
         node.input(0).elements > 0;
}

}  // namespace

Bytes product(std::initializer_list<Bytes> factors) {
  Bytes result = 1;
  for (const Bytes factor : factors) {
    if (factor < 0 || __builtin_mul_overflow(result, factor, &result) || result > INT32_MAX)
      throw Error("its kernel would need a buffer of an impossible size");
  }
  return result;
}

std::vector<Share> shares_of(const Node& node) {
  if (!may_share(node)) return {};
  const Operand& out = node.output();
  const auto is_alike = [&](const Operand& in) {
    return in.elements == out.elements && in.width == out.width && in.type != kInt4 &&
           out.type != kInt4;
  };
  std::vector<Share> shares;
  if (is_among(node.kind, kViews)) {
    if (is_alike(node.input(0))) shares.push_back({Reuse::Views, node.input(0).index});
  } else if (is_among(node.kind, kElementwise)) {
    if (is_alike(node.input(0))) shares.push_back({Reuse::InPlace, node.input(0).index});
    if (is_alike(node.input(1)) && node.inputs[1] != node.inputs[0])
      shares.push_back({Reuse::InPlace, node.input(1).index});
  }
  return shares;
}

bool is_view(const Node& node) { return is_among(node.kind, kViews) && !shares_of(node).empty(); }

bool is_padding(const Node& node) { return !node.is_custom && is_among(node.kind, "PAD PADV2"); }

bool is_elementwise(const Node& node) {
  return may_share(node) && (node.kind == "DEQUANTIZE" || is_among(node.kind, kElementwise));
}

Kernel kernel_of(const Node& node, const Build& build) {
  KernelRules rules{may_share(node) ? reference_lead(node) : std::nullopt,
                    reference_kernel(node, build)};
  add_persistent_data(node, build, rules.kernel);
  rules.kernel.work = instructions_of(node, build);
  if (!node.is_custom && includes(Kernels::CmsisNn, build.set)) {
    apply_cmsis_nn(node, build, rules);
  } else if (!node.is_custom && build.set != Kernels::Reference) {
    apply_esp_nn(node, build, rules);
  }
  if (rules.lead) {
    const Bytes distance = aligned_size(std::max<Bytes>(*rules.lead, 0) * node.input(0).width);
    if (distance < node.output().bytes()) rules.kernel.overlap_distance = distance;
  }
  std::erase(rules.kernel.scratch, 0);
  return std::move(rules.kernel);
}

std::vector<Kernel> kernels_of(const Node& node) {
  std::vector<Kernel> kernels;
  for (const Build& build : kBuilds)
    kernels.emplace_back(kernel_of(node, build)).lack = lack_of(node, build);
  return kernels;
}

}  // namespace idealloc::tflite
