// A model as a table, with one row for each tensor in the arena's head.
#pragma once

#include <cassert>
#include "adapter/table/table.h"
#include "models/arena/arena.h"
#include "models/arena/whole_arena.h"

namespace idealloc {

// What a model takes on one build of the runtime.
struct Footprint {
  BuildIndex build = 0;
  Bytes head = 0;
  Bytes whole_arena = 0;
};

// All that is known of the model behind a table.
struct ModelInfo {
  Model model;
  Timing timing;
  Reuse allowed_reuse;                    // What the table's links may need.
  Kernels kernels;                        // Those that the table and its facts are for.
  BuildIndex build = 0;                   // Of their usual builds, the one with the highest head.
  Arena arena = {};                       // There, with the model's plan if it has one.
  std::vector<TensorIndex> tensors = {};  // Per row of the table.
  // The table's links. Those of an accelerator need no reuse.
  std::vector<TensorLink> sharing = {};
  std::vector<std::string> steps = {};  // A label for each time from 0: "3 CONV_2D".
  Bytes head = 0;  // The makespan, with the scratch buffers that the runtime adds.
  // The largest of an accelerator's workspaces. The table leaves those out of its load, since other
  // tensors lie inside them.
  Bytes workspace = 0;
  Peak peak = {};  // With scratch buffers and workspaces.

  std::string_view label_at(Time time) const {
    return time < 0 ? "unused" : std::string_view(steps[time]);
  }
  // `operator 3, CONV_2D, which writes "conv1"`
  std::string describe_peak() const;
  // The highest figures of the set's usual builds, with these offsets or none.
  Footprint footprint(Kernels set, const std::vector<Bytes>& offsets) const;
  // With the model's plan: on one build, and the highest of the kernels' usual ones.
  WholeArena whole_arena_on(BuildIndex on) const;
  Bytes whole_arena() const { return footprint(kernels, model.offsets).whole_arena; }
  // The head without a plan.
  Bytes runtime_head() const { return footprint(kernels, {}).head; }
  // What the links need.
  Reuse reuse() const;
  // Of a problem of its tensors, with the build's scratch buffers and any workspace.
  Peak peak_of(PackedProblem problem) const;
};

// The table was made by tabulate().
inline const ModelInfo& info_of(const Table& table) {
  assert(table.model != nullptr);
  return *table.model;
}

// With a plan, the table has every offset as TFLite Micro will have it, and only those links of
// this level and these kernels that the plan uses. Throws Error if the model has no Timing.
Table tabulate(Model model, Reuse reuse, Kernels kernels);

// A model's table in its planned order, without the model and its offsets. It gains the tensors'
// pools, and their traffic: the bytes that the operators read and write.
Table as_plain_buffers(const Table& planned);

}  // namespace idealloc
