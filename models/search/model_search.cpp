#include "models/search/model_search.h"

namespace idealloc {
namespace {

Model without_plan(Model model) {
  model.offsets.clear();
  allow_overlaps(model.graph, model.options.kernels);
  return model;
}

}  // namespace

std::optional<Model> without_parts(Model model) {
  bool had_parts = false;
  for (Subgraph& subgraph : model.graph.subgraphs) {
    for (Operator& op : subgraph.operators) had_parts |= !std::exchange(op.parts, {}).empty();
  }
  return had_parts && !model.split ? std::optional(std::move(model)) : std::nullopt;
}

ModelSearch::ModelSearch(Model model, Deadline deadline)
    : deadline_(std::move(deadline)),
      model_(without_plan(std::move(model))),
      without_parts_(without_parts(model_)),
      targets_(model_) {}

// Builds differ in their scratch buffers, so each may have a best order of its own.
const ModelSearch::Candidates& ModelSearch::reorderings(Reuse reuse) {
  Candidates& found = reorderings_[reuse];
  if (!found.orders.empty()) return found;
  found.orders = {present_orders(model_.graph)};
  for (const Target& target : targets_.all()) {
    if (!target.is_usual) continue;
    Reordering best = find_orders(model_.graph, {reuse, model_.options.keep_inputs}, target.build,
                                  deadline_.share(0.5));
    found.lower_bound = std::max(found.lower_bound, best.lower_bound);
    if (std::ranges::count(found.orders, best.orders) == 0)
      found.orders.insert(found.orders.end() - 1, std::move(best.orders));
  }
  return found;
}

// Lower levels and the present order are tried too, so that no option makes the result worse.
ModelPlan ModelSearch::best(Reuse reuse, bool reorder, const Options& options) {
  reorder = reorder && model_.why_order_is_fixed.empty();
  ModelPlan best;
  Bytes bound = 0;
  for (bool may_win = true; may_win; reuse = static_cast<Reuse>(static_cast<int>(reuse) - 1)) {
    may_win = false;
    for (const Orders& orders :
         reorder ? reorderings(reuse).orders : std::vector<Orders>{present_orders(model_.graph)}) {
      for (const Model* model :
           {&std::as_const(model_), without_parts_ ? &*without_parts_ : nullptr}) {
        if (model == nullptr) continue;
        const TensorPlacer placer(*model, targets_, orders, reuse);
        if (placer.best_possible() > best.score) continue;
        ModelPlan& plan = plans_[{orders, placer.links()}];
        if (plan.orders.empty()) plan = placer.place(options, deadline_);
        if (best.orders.empty()) {
          // What the planner proves holds only as long as each part lies in its whole.
          bound = without_parts_ ? placer.best_possible().head : plan.lower_bound;
          if (reorder) bound = reorderings(reuse).lower_bound;
        }
        if (plan.score <= best.score) best = plan;
        may_win = reuse != Reuse::None && (best.score.is_harmful || !deadline_.has_passed());
      }
    }
  }
  best.lower_bound = bound;
  return best;
}

ModelPlan ModelSearch::improve(ModelPlan plan, Reuse reuse, const Options& options,
                               double share) const {
  const TensorPlacer placer(model_, targets_, plan.orders, reuse);
  if (deadline_.has_passed() || plan.score == placer.best_possible() ||
      (targets_.all().size() == 1 && plan.score.head == plan.lower_bound))
    return plan;
  ModelPlan other = placer.place(options, deadline_.share(share));
  other.lower_bound = plan.lower_bound;
  return other.score < plan.score ? other : plan;
}

}  // namespace idealloc
