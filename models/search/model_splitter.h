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
  Bytes arena_on_any_build;
  double least_limit;  // Of the work, as a share, within which it is found.
  Orders orders;       // Of the operators before the split.
};

// The memory that the user has.
struct Budget {
  std::optional<Bytes> head = {};
  std::optional<Bytes> whole_arena = {};

  bool is_given() const { return head || whole_arena; }
  // It is not above 0 for what fits.
  Bytes excess_of(Bytes its_head, Bytes its_whole_arena) const {
    return std::max(its_head - head.value_or(kMaxBytes),
                    its_whole_arena - whole_arena.value_or(kMaxBytes));
  }
};

struct SplitResult {
  // None if no split has a smaller whole arena on each of the kernels.
  std::optional<SplitModel> best;
  // A limit on the work, as a share, with which a budget that was missed is met. Without a budget,
  // one with which there is a split, if there was none.
  std::optional<double> limit_to_try;
};

// Why the model must stay whole; empty if it need not.
std::string why_not_split(const Model& model);

// `model` is as it was read, and `planned` is what it becomes if it is not split. `plain_offsets`
// are its plan without --reorder and with no more reuse than views; none if the runtime's is as
// good. With a budget, the answer is the least work that fits, if any does; otherwise it is the
// smallest whole arena. Throws Error if the file cannot be rewritten.
SplitResult best_split(const Model& model, const ModelInfo& planned,
                       const std::vector<Bytes>& plain_offsets, const Budget& budget,
                       const Options& options, const Deadline& deadline);

// A quick estimate of the least whole arena for more and more work, up to that share.
std::vector<SplitPoint> split_curve(const ModelInfo& info, double most_work,
                                    const Deadline& deadline);

}  // namespace idealloc
