// The rules of each library of kernels. CMSIS-NN and ESP-NN replace only some of the reference
// kernels, so their rules start from the reference's and change them.
#pragma once

#include "models/kernels/kernels.h"

namespace idealloc::tflite {

struct KernelRules {
  // How many elements the output must start below the first input, for the two to overlap safely.
  // Nothing if no overlap was shown to be safe.
  std::optional<Bytes> lead = {};
  Kernel kernel = {};  // But for its overlap_distance.

  void add_lead(Bytes elements) {
    if (lead) *lead += elements;
  }
};

// The lead of the reference kernels, which is the same on each build.
std::optional<Bytes> reference_lead(const Node& node);

Kernel reference_kernel(const Node& node, const Build& build);
void apply_cmsis_nn(const Node& node, const Build& build, KernelRules& rules);
void apply_esp_nn(const Node& node, const Build& build, KernelRules& rules);

// Sets what the runtime keeps for the operator, and what it borrows to prepare it.
void add_persistent_data(const Node& node, const Build& build, Kernel& kernel);

// About how many instructions one run of it takes. 0 for a kind that was not measured.
double instructions_of(const Node& node, const Build& build);

inline constexpr Bytes kInt = 4;

// The size of a buffer. Throws Error beyond what a kernel can ask for.
Bytes product(std::initializer_list<Bytes> factors);

inline Bytes rounded_up(Bytes number, Bytes multiple) {
  return (number + multiple - 1) / multiple * multiple;
}

}  // namespace idealloc::tflite
