// What can be wrong with a model's plan beyond its table, and on which kernels it is right.
#pragma once

#include "models/arena/model_table.h"

namespace idealloc {

// If a kernel of these has results that depend on where its tensors lie: a line on the first.
std::optional<std::string> find_defect(const Graph& graph, Kernels kernels);

// The operators and types that one of these builds cannot run: "TILE; CONV_2D of uint8". May be
// empty.
std::string describe_lacks(const Graph& graph, const std::vector<BuildIndex>& builds);

// Why no plan can be relied on; empty if one can.
std::string why_no_plan_holds(const Model& model);

// A line for each of the first few faults that the kernels would cause, such as a scratch buffer on
// a tensor. The runtime does not know that variables and kept inputs outlive their last use.
std::vector<std::string> describe_kernel_faults(const Table& table, const ModelInfo& info);

// All that the validator would find in a model's table.
std::vector<std::string> describe_model_faults(const Table& table);

// What a model takes with one set of kernels.
struct KernelSetFigures {
  Kernels set;
  bool is_safe;
  Footprint planned;
  Bytes runtime_head;
};

// For each set but "all".
std::vector<KernelSetFigures> figures_by_kernel_set(const ModelInfo& info);

}  // namespace idealloc
