#include "models/kernels/libraries.h"
namespace idealloc::tflite {
double instructions_of(const Node& node, const Build&) {
  const double out = static_cast<double>(node.output().elements);
  if (node.kind == "GATHER" || node.kind == "CONCATENATION") return 300 + out * 0.5;
  if (node.kind == "CONV_2D")
    return out * (25 + 1.7 * static_cast<double>(node.input(1).elements / node.input(1).extent(0)));
  if (node.options.window) return out * (20 + 6 * static_cast<double>(node.options.window->taps()));
  return out * 30;
}
}  // namespace idealloc::tflite
