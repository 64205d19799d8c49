// What can be wrong with a model's plan beyond its table, and on which kernels it is right.
#pragma once

#include "adapter/model/model_table.h"

namespace idealloc {

inline constexpr std::string_view kArenaRemark =
    "the head, and a persistent part that no plan changes; measure the whole on the device";

// A line for each of the first few tensors on which the runtime would put a scratch buffer. It
// does not know that variables and kept inputs outlive their last use.
std::vector<std::string> describe_scratch_faults(const Table& table);

// The kernel sets on which the sharing that the plan uses has been verified.
std::string describe_safety(const ModelInfo& info);

}  // namespace idealloc
