// Finds the order and the offsets that give a model the lowest head.
#pragma once

#include <map>

#include "adapter/model/arena.h"
#include "graph/reorder.h"
#include "idealloc/plan.h"

namespace idealloc {

struct ModelPlan {
  Orders orders;
  std::vector<Bytes> offsets;  // Per tensor.
  Bytes head = kMaxBytes;      // As the runtime will have it, with scratch.
  Bytes lower_bound = 0;
};

// It remembers what it has worked out, so that further questions cost less.
class ModelSearch {
 public:
  // The model's own offsets are not looked at.
  explicit ModelSearch(Model model);

  // Of equally good plans, the one that shares and moves the least.
  ModelPlan best(Reuse reuse, bool reorder, const Options& options);
  // Works on from an answer of best(), for as long as the options say.
  ModelPlan improve(ModelPlan plan, Reuse reuse, const Options& options) const;

 private:
  const Reordering& reordering(Reuse reuse);

  Model model_;
  std::map<Reuse, Reordering> reorderings_;
  std::map<std::pair<Orders, std::size_t>, ModelPlan> plans_;  // By order and number of links.
};

}  // namespace idealloc
