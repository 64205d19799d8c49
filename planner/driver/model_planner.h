// Decides what becomes of a model, and checks the result.
#pragma once

#include "adapter/kernels/kernel_sets.h"
#include "planner/driver/pool_planner.h"

namespace idealloc {

struct ModelResult {
  enum class Decision { Planned, LeftToRuntime, KeptOwn, KeptForeign };
  struct Saving {
    std::string flags;
    Bytes bytes;
  };
  // The heads if a smaller set of kernels were named.
  struct IfNamed {
    Kernels set;
    Bytes head;       // With the other options as they are.
    Bytes best_head;  // With all that can lower it.
  };

  Decision decision = Decision::Planned;
  std::string why_left_to_runtime = {};  // Empty if its own planner does as well.
  Bytes head_before = 0;
  bool had_plan = false;
  Bytes runtime_head = 0;  // By the runtime's own planner.
  bool is_reordered = false;
  // For each subgraph, its operators' positions in the input, in the order in which to run them.
  std::vector<Order> orders = {};
  std::vector<Saving> savings = {};  // What further options would save.
  std::vector<IfNamed> if_named = {};
  std::map<Kernels, Bytes> heads_before = {};  // With the same sets.
  std::vector<std::string> notes = {};
  PoolResult figures = {};  // The makespan is the head.
};

// Replaces the table by that of the planned model, which has passed the validator unless the plan
// is another tool's. Without limits in the options, it does a small, fixed amount of work.
ModelResult plan_model(Table& table, const Options& options);

}  // namespace idealloc
