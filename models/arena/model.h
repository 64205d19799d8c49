// A model with its plan, if it has one.
#pragma once

#include <algorithm>
#include <memory>
#include <optional>

#include "models/graph/sharing.h"
#include "models/kernels/kernel_sets.h"
#include "models/kernels/node.h"

namespace idealloc {

// The share that splitting may add to the work, unless the user says otherwise.
inline constexpr double kUsualExtraWork = 0.1;

// What the user says of a model. What is left unsaid is taken from its plan, or else the default.
struct ModelChoices {
  std::optional<Reuse> reuse = {};
  std::optional<Kernels> kernels = {};
  bool reorder = false;
  bool keep_inputs = false;
  bool ignore_plan = false;
  bool split = false;
  std::optional<double> max_extra_work = {};  // As a share.
};

// How a model is planned.
struct ModelOptions {
  Reuse reuse = Reuse::Views;
  Kernels kernels = Kernels::All;
  bool reorder = false;
  bool keep_inputs = false;

  bool operator==(const ModelOptions&) const = default;

  ModelOptions with(const ModelChoices& choices) const {
    return {choices.reuse.value_or(reuse), choices.kernels.value_or(kernels),
            reorder || choices.reorder, keep_inputs || choices.keep_inputs};
  }
};

// An operator that a vendor's compiler made of a part of the model, and planned too.
struct Accelerator {
  std::string name;
  std::vector<TensorIndex> workspaces;  // Its other tensors lie inside these.
};

// What a way of splitting gives, by estimate.
struct SplitPoint {
  double extra_work;  // As a share of the work before.
  Bytes whole_arena;
};

// What a model says of how it was split.
struct SplitRecord {
  double extra_work = 0;
  // The least arena for more and more work. The first is that of the model before.
  std::vector<SplitPoint> curve = {};
};

struct Model {
  std::string name;
  Graph graph;
  ModelOptions options = {};  // The choices, over what the file records.

  // If it is to be split: the share that this may add to its work.
  std::optional<double> work_for_splitting = {};
  std::optional<SplitRecord> split = {};  // If it has been.

  // Per tensor, with kNoOffset for those that the runtime places. Empty without a plan.
  std::vector<Bytes> offsets = {};
  std::optional<ModelOptions> planned_with = {};  // If the plan is ours.
  // Release 0.2 made it, and looked at no kernels but the reference and CMSIS-NN's portable ones.
  bool has_early_plan = false;
  // Reasons why it cannot run as it is, on any kernels.
  std::vector<std::string> faults = {};

  std::optional<Accelerator> accelerator = {};
  std::string why_order_is_fixed = {};
  std::string why_sizes_are_unsure = {};
  std::vector<std::string> notes = {};
  std::shared_ptr<const std::string> tflite = {};   // The file.
  std::shared_ptr<const tflite::Nodes> nodes = {};  // Of its first subgraph.
  std::string why_it_cannot_be_split = {};
  bool wants_advice = true;  // On what further options would save, which takes further searches.

  bool has_plan() const {
    return std::ranges::any_of(offsets, [](Bytes offset) { return offset != kNoOffset; });
  }
  bool has_foreign_plan() const { return !planned_with && has_plan(); }
};

}  // namespace idealloc
