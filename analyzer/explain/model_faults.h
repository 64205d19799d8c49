// What can be wrong with a model's plan beyond its table, and on which kernels it is right.
#pragma once

#include "adapter/model/model_table.h"
#include "adapter/summary.h"

namespace idealloc {

// If a kernel of these has results that depend on where its tensors lie: a line on the first.
std::optional<std::string> find_defect(const Graph& graph, Kernels kernels);

// A line for each of the first few faults that the runtime would meet on the table's kernels, such
// as a scratch buffer on a tensor. It does not know that variables and kept inputs outlive their
// last use.
std::vector<std::string> describe_runtime_faults(const Table& table);

// Those, and the table's own faults.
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

// "all known kernels", or "ONLY reference, esp-nn"
std::string describe_safety(const ModelInfo& info, const std::vector<KernelSetFigures>& sets);
// Which kernels the figures are for.
std::string describe_kernels(const ModelInfo& info);
// "about 84,300 B, ..."
std::string describe_whole_arena(const ModelInfo& info);
// For a named set, how to build it for a higher head than the one that is printed. May be empty.
std::string describe_other_builds(const ModelInfo& info);

// The members of "model" that are about kernels. Their keys are public.
Json kernels_json(const ModelInfo& info);

}  // namespace idealloc
