// A model as a table, with one row for each tensor in the arena's head.
#pragma once

#include "adapter/model/arena.h"
#include "adapter/table/table.h"

namespace idealloc {

struct ModelInfo {
  Model model;
  Timing timing;
  Arena arena = {};  // With the model's plan, if it has one.
  // The table's links. Those of an accelerator need no reuse.
  std::vector<TensorLink> sharing = {};
  Time peak_time = 0;  // Scratch included.

  // "3 CONV_2D"
  std::string label_at(Time time) const;
  // `operator 3, CONV_2D, which writes "conv1"`
  std::string describe_peak() const;
  // The head without a plan.
  Bytes runtime_head() const { return lay_out(model.graph, timing, {}).head; }
  // What the links need.
  Reuse reuse() const;
};

// With a plan, the table has every offset as TFLite Micro will have it, and only those links of
// this level that the plan uses. Throws Error if the model has no Timing.
Table tabulate(Model model, Reuse reuse);

}  // namespace idealloc
