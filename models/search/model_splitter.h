// Finds the split that gives a model the smallest arena. The search for splits only estimates, so
// its best few are written, read back and planned like any model.
#pragma once

#include "models/arena/model_table.h"
#include "models/search/model_placement.h"

namespace idealloc {

// A curve shows what this much extra work would give, even if less is allowed.
inline constexpr double kPlottedExtraWork = 0.25;

struct SplitModel {
  Model model;  // Without a plan.
  ModelPlan plan;
  Bytes whole_arena;
  Orders orders;  // Of the operators before the split.
};

// Why the model must stay whole; empty if it need not.
std::string why_not_split(const Model& model);

// `model` is as it was read, and `planned` is what it becomes if it is not split. With a capacity
// for the head, the answer is the least work that fits, if any does. There is none if no split has
// a smaller whole arena on each of the kernels. Throws Error if the file cannot be rewritten.
std::optional<SplitModel> best_split(const Model& model, const ModelInfo& planned,
                                     std::optional<Bytes> capacity, const Options& options,
                                     const Deadline& deadline);

// A quick estimate of the least whole arena for more and more work, up to that share.
std::vector<SplitPoint> split_curve(const ModelInfo& info, double most_work,
                                    const Deadline& deadline);

}  // namespace idealloc
