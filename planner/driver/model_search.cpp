#include "planner/driver/model_search.h"

#include "core/events.h"
#include "core/load.h"
#include "planner/packed_plan.h"

namespace idealloc {
namespace {

Model in_order(Model model, const Orders& orders) {
  model.graph = reordered(std::move(model.graph), orders);
  return model;
}

// One order at one level of reuse.
class Variant {
 public:
  Variant(const Model& model, const Orders& orders, Reuse reuse)
      : orders_(orders),
        model_(in_order(model, orders)),
        timing_(model_.graph),
        rows_(model_, timing_, reuse),
        scratch_(scratch_of(model_.graph, timing_)),
        lifted_(rows_.tensors.size(), kNoOffset) {
    if (model_.options.keep_inputs) lift_inputs();
  }

  std::size_t links() const { return rows_.sharing.size(); }

  Bytes max_load() const {
    const PackedProblem whole = problem(false);
    return find_peak(load_over_time(whole, Families(whole))).load + lifted_bytes_;
  }

  // The runtime places scratch buffers itself, largest first. It may thus miss the places that
  // were left for them, but cannot miss one place for all of an operator's.
  ModelPlan place(Options options) const {
    ModelPlan best = finish(lay_out(without_lifted(), timing_, {}).offsets);
    Bytes bound = max_load();
    if (options.time_limit_seconds && !scratch_.empty()) *options.time_limit_seconds /= 2;
    for (const bool merges_scratch : {false, true}) {
      if (best.head <= bound) break;
      const PackedPlan planned = plan_packed(problem(merges_scratch), options);
      if (!merges_scratch) bound = planned.figures.lower_bound + lifted_bytes_;
      std::vector<Bytes> offsets(model_.graph.tensors.size(), kNoOffset);
      for (JobIndex row = 0; row < rows_.tensors.size(); ++row)
        offsets[rows_.tensors[row]] = planned.offsets[row];
      ModelPlan plan = finish(std::move(offsets));
      const bool fits = plan.head <= planned.figures.makespan + lifted_bytes_;
      if (plan.head < best.head) best = std::move(plan);
      if (fits) break;
    }
    best.lower_bound = std::min(bound, best.head);
    return best;
  }

 private:
  // The runtime takes a kept input for dead, and would put scratch buffers on it. So the inputs
  // and their views go above all else. They are always live, so that costs nothing.
  void lift_inputs() {
    const Families families(rows_.problem);
    const std::vector<TensorIndex>& inputs = model_.graph.subgraphs[0].inputs;
    for (JobIndex row = 0; row < lifted_.size(); ++row) {
      if (families.root_of(row) != row || std::ranges::count(inputs, rows_.tensors[row]) == 0)
        continue;
      for (const JobIndex member : families.members_of(row)) lifted_[member] = lifted_bytes_;
      lifted_bytes_ += rows_.problem.jobs[row].size;
    }
  }

  Graph without_lifted() const {
    Graph graph = model_.graph;
    for (JobIndex row = 0; row < lifted_.size(); ++row) {
      if (lifted_[row] != kNoOffset) graph.tensors[rows_.tensors[row]].bytes = 0;
    }
    return graph;
  }

  // The tensors, then the scratch buffers.
  PackedProblem problem(bool merges_scratch) const {
    std::vector<Job> jobs;
    for (JobIndex row = 0; row < lifted_.size(); ++row) {
      jobs.push_back(rows_.problem.jobs[row]);
      if (lifted_[row] != kNoOffset) jobs.back().size = 0;
    }
    for (const auto& [job, moment] : scratch_) {
      if (merges_scratch && jobs.size() > lifted_.size() && jobs.back().lower == job.lower) {
        jobs.back().size += job.size;
      } else {
        jobs.push_back(job);
      }
    }
    // All sizes and distances are multiples of it, and so are the offsets of a tight plan.
    for (Job& job : jobs) job.alignment = 1;
    PackedProblem whole{JobList(jobs), {}, 0, rows_.problem.gaps, rows_.problem.links};
    std::erase_if(whole.links, [&](const Link& link) { return lifted_[link.other] != kNoOffset; });
    return whole;
  }

  ModelPlan finish(std::vector<Bytes> offsets) const {
    for (Bytes& offset : offsets) {
      if (offset > 0) offset -= offset % kTensorAlignment;
    }
    const Bytes top = lay_out(without_lifted(), timing_, offsets).head;
    for (JobIndex row = 0; row < lifted_.size(); ++row) {
      if (lifted_[row] != kNoOffset) offsets[rows_.tensors[row]] = top + lifted_[row];
    }
    return {orders_, std::move(offsets), top + lifted_bytes_};
  }

  Orders orders_;
  Model model_;
  Timing timing_;
  TensorProblem rows_;
  std::vector<Scratch> scratch_;
  std::vector<Bytes> lifted_;  // Per row: how far above the rest it lies, if it does.
  Bytes lifted_bytes_ = 0;
};

}  // namespace

ModelSearch::ModelSearch(Model model) : model_(std::move(model)) { model_.offsets.clear(); }

const Reordering& ModelSearch::reordering(Reuse reuse) {
  if (!reorderings_.contains(reuse))
    reorderings_[reuse] = find_orders(model_.graph, {reuse, model_.options.keep_inputs});
  return reorderings_[reuse];
}

// Lower levels and the present order are tried too, so that no option makes the result worse.
ModelPlan ModelSearch::best(Reuse reuse, bool reorder, const Options& options) {
  reorder = reorder && model_.why_order_is_fixed.empty();
  ModelPlan best;
  Bytes bound = 0;
  for (bool may_win = true; may_win; reuse = static_cast<Reuse>(static_cast<int>(reuse) - 1)) {
    std::vector<Orders> candidates{present_orders(model_.graph)};
    if (reorder && reordering(reuse).orders != candidates[0])
      candidates.insert(candidates.begin(), reordering(reuse).orders);
    may_win = false;
    for (const Orders& orders : candidates) {
      const Variant variant(model_, orders, reuse);
      if (variant.max_load() > best.head) continue;
      ModelPlan& plan = plans_[{orders, variant.links()}];
      if (plan.orders.empty()) plan = variant.place(options);
      if (best.orders.empty()) bound = reorder ? reordering(reuse).lower_bound : plan.lower_bound;
      if (plan.head <= best.head) best = plan;
      may_win = reuse != Reuse::None;
    }
  }
  best.lower_bound = std::min(bound, best.head);
  return best;
}

ModelPlan ModelSearch::improve(ModelPlan plan, Reuse reuse, const Options& options) const {
  if (plan.head == plan.lower_bound) return plan;
  ModelPlan other = Variant(model_, plan.orders, reuse).place(options);
  other.lower_bound = std::min(plan.lower_bound, other.head);
  return other.head < plan.head ? other : plan;
}

}  // namespace idealloc
