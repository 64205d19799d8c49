// A model as a table, with one row for each tensor in the arena's head.
#pragma once

#include "adapter/model/arena.h"
#include "adapter/table/table.h"
#include "core/events.h"

namespace idealloc {

// What a model takes on one build of the runtime.
struct Footprint {
  BuildIndex build = 0;
  Bytes head = 0;
  Bytes whole_arena = 0;  // An estimate.
};

struct ModelInfo {
  Model model;
  Timing timing;
  Kernels kernels;                        // Those that the table and the figures below are for.
  BuildIndex build = 0;                   // Of their usual builds, the one with the highest head.
  Arena arena = {};                       // There, with the model's plan if it has one.
  std::vector<TensorIndex> tensors = {};  // Per row of the table.
  // The table's links. Those of an accelerator need no reuse.
  std::vector<TensorLink> sharing = {};
  Peak peak = {};  // With that build's scratch.

  // "3 CONV_2D"
  std::string label_at(Time time) const;
  // `operator 3, CONV_2D, which writes "conv1"`
  std::string describe_peak() const;
  // The highest figures of the set's usual builds, with these offsets or none.
  Footprint footprint(Kernels set, const std::vector<Bytes>& offsets) const;
  // The head without a plan.
  Bytes runtime_head() const { return footprint(kernels, {}).head; }
  // The largest of an accelerator's workspaces. The table leaves those out of its load, since other
  // tensors lie inside them.
  Bytes workspace() const;
  // What the links need.
  Reuse reuse() const;
};

// With a plan, the table has every offset as TFLite Micro will have it, and only those links of
// this level and these kernels that the plan uses. Throws Error if the model has no Timing.
Table tabulate(Model model, Reuse reuse, Kernels kernels);

}  // namespace idealloc
