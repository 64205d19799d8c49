// Offsets for a model's tensors, in one order of operators and at one level of reuse.
//
// A plan cannot place scratch buffers: the runtime puts each in the lowest gap that is large
// enough. So the planner is asked to leave gaps, and each answer is judged by a simulation of the
// runtime.
#pragma once

#include "core/system/deadline.h"
#include "idealloc/plan.h"
#include "models/graph/reorder.h"
#include "models/search/model_targets.h"

namespace idealloc {

struct ModelPlan {
  Orders orders;
  std::vector<Bytes> offsets;  // Per tensor.
  Score score = {};
  Bytes lower_bound = 0;  // Of the score's head.
};

class TensorPlacer {
 public:
  // The model has no offsets. The targets must outlive it.
  TensorPlacer(Model model, const Targets& targets, const Orders& orders, Reuse reuse);

  std::size_t links() const { return rows_.sharing.size(); }
  // If each target's head were its max load.
  Score best_possible() const { return targets_.score(max_loads_); }
  ModelPlan place(const Options& options, const Deadline& deadline) const;

 private:
  class Attempts;

  void lift_inputs();
  // The tensors, then these buffers.
  PackedProblem problem_with(const std::vector<Job>& buffers) const;
  PackedProblem problem_within(const std::vector<Bytes>& heads) const;
  // Sets the offsets that are not the planner's to choose, and returns the arena on each target.
  std::vector<Arena> complete(std::vector<Bytes>& offsets) const;

  const Targets& targets_;
  Orders orders_;
  Model model_;
  Timing timing_;
  TensorProblem rows_;
  std::vector<std::vector<Scratch>> scratch_;  // By target, as is the next.
  std::vector<Bytes> max_loads_;
  std::vector<Bytes> lifted_;  // Per row: how far above the rest it lies, if it does.
  Bytes lifted_bytes_ = 0;
  Graph without_lifted_;
};

}  // namespace idealloc
