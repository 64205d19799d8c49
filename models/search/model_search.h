// Finds the order and the offsets that give a model the lowest head.
#pragma once

#include <map>

#include "models/search/model_placement.h"

namespace idealloc {

// The model with all its slices and concatenations as copies. A view cannot be written on, so that
// may have the lower plan. Nothing if it has none, or was split for their sake.
std::optional<Model> without_parts(Model model);

// It remembers what it has worked out, so that further questions cost less.
class ModelSearch {
 public:
  // For the kernels of the model's options. The model's own offsets are not looked at.
  ModelSearch(Model model, Deadline deadline);

  // The heads that the runtime's own planner gives.
  const Score& runtime_score() const { return targets_.runtime_score(); }

  // Of equally good plans, the one that shares and moves the least. Its score may say that it is
  // harmful, if no harmless one was found.
  ModelPlan best(Reuse reuse, bool reorder, const Options& options);
  // Works on from an answer of best(), for as long as the options say, but at most for this share
  // of the time that is left.
  ModelPlan improve(ModelPlan plan, Reuse reuse, const Options& options, double share) const;

 private:
  struct Candidates {
    std::vector<Orders> orders;  // The present ones come last.
    Bytes lower_bound = 0;       // For any order.
  };

  const Candidates& reorderings(Reuse reuse);

  Deadline deadline_;
  Model model_;
  // A concatenation's parts make one rigid shape, which may fit worse than they do apart.
  const std::optional<Model> without_parts_;
  Targets targets_;
  std::map<Reuse, Candidates> reorderings_;
  std::map<std::pair<Orders, std::size_t>, ModelPlan> plans_;  // By order and number of links.
};

}  // namespace idealloc
