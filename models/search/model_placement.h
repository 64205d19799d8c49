// Offsets for a model's tensors, in one order of operators and at one level of reuse.
//
// A plan cannot place scratch buffers: the runtime puts each in the lowest gap that is large
// enough. So the planner is asked to leave gaps, and each answer is judged by a simulation of the
// runtime.
#pragma once

#include "core/system/deadline.h"
#include "idealloc/plan.h"
#include "models/arena/arena.h"
#include "models/graph/reorder.h"

namespace idealloc {

// One plan must serve several builds of the runtime, each with scratch buffers of its own.

// How good a plan is on all builds. Lower is better, field by field.
struct Score {
  // It raises the head above the runtime's own on some build, or lets a kernel overwrite a tensor.
  bool is_harmful = true;
  Bytes head = kMaxBytes;  // The highest of the usual builds.
  Bytes usual_heads = 0;   // Their sum.
  Bytes other_heads = 0;

  auto operator<=>(const Score&) const = default;
};

// A build, standing also for the others that ask for the same scratch buffers in this model.
struct Target {
  BuildIndex build;
  bool is_usual;
  Bytes limit;  // A higher head does harm.
};

class Targets {
 public:
  // Those of the model's kernels.
  explicit Targets(const Model& model);

  const std::vector<Target>& all() const { return targets_; }
  const Score& runtime_score() const { return runtime_score_; }
  // There is a head for each target.
  Score score(const std::vector<Bytes>& heads) const;

 private:
  std::vector<Target> targets_;
  Score runtime_score_;
};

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
