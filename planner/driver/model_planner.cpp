#include "planner/driver/model_planner.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "adapter/model/model_table.h"
#include "adapter/tflite/tflite.h"
#include "analyzer/explain/explain.h"
#include "analyzer/explain/model_faults.h"
#include "core/text.h"
#include "planner/driver/model_search.h"

namespace idealloc {
namespace {

using Decision = ModelResult::Decision;

constexpr std::uint64_t kIterations = 8;
constexpr std::uint64_t kIterationsForAdvice = 3;

Orders places_in_file(const Graph& graph) {
  Orders orders;
  for (const Subgraph& subgraph : graph.subgraphs) {
    Order& order = orders.emplace_back();
    for (const Operator& op : subgraph.operators) order.push_back(op.place_in_file);
  }
  return orders;
}

Options limited(const Options& options, std::uint64_t iterations) {
  return {.algorithm = options.algorithm,
          .iterations = options.algorithm == "auto" ? iterations : 1,
          .seed = options.seed,
          .threads = options.threads,
          .cancelled = options.cancelled};
}

// What is checked is read back from the bytes that will be written.
Table apply(Model model, const ModelPlan* plan) {
  const std::vector<Bytes> open(model.graph.tensors.size(), kNoOffset);
  model.offsets = plan != nullptr ? plan->offsets : open;
  model.planned_with = model.options;
  if (plan != nullptr) model.graph = reordered(std::move(model.graph), plan->orders);
  const ModelOptions options = model.options;
  if (model.tflite) {
    model = read_tflite(model.name, write_tflite(model),
                        {options.reuse, options.kernels, options.reorder, options.keep_inputs});
    if (model.offsets.empty()) model.offsets = open;
  }
  Table table = tabulate(std::move(model), options.reuse, options.kernels);
  std::vector<std::string> faults = describe_model_faults(table);
  if (plan != nullptr && table.model->arena.head != plan->score.head)
    faults.emplace_back("the planner and the validator disagree on the head");
  if (!faults.empty())
    throw Error(
        fmt::format("{}\nThis is a bug in idealloc; no plan was written", fmt::join(faults, "\n")));
  return table;
}

// Why no plan can be relied on; empty if one can.
std::string find_obstacle(const Model& model) {
  if (!model.why_sizes_are_unsure.empty()) return model.why_sizes_are_unsure;
  return find_defect(model.graph, model.options.kernels).value_or("");
}

bool beats_runtime(const ModelPlan& plan, const ModelSearch& search, const Model& model) {
  if (plan.score.is_harmful || !find_obstacle(model).empty()) return false;
  const Score& own = search.runtime_score();
  return model.options.keep_inputs || !model.tflite || own.is_harmful ||
         std::tie(plan.score.head, plan.score.usual_heads) < std::tie(own.head, own.usual_heads);
}

Bytes head_with(ModelSearch& search, const Model& model, Reuse reuse, bool reorder,
                const Options& options) {
  const ModelPlan plan = search.best(reuse, reorder, options);
  return beats_runtime(plan, search, model) ? plan.score.head : search.runtime_score().head;
}

std::vector<ModelResult::Saving> further_savings(ModelSearch& search, const Model& model,
                                                 Bytes head, const Options& options) {
  const ModelOptions& own = model.options;
  const Reuse most = model.tflite ? Reuse::Overlap : Reuse::InPlace;
  std::vector<ModelResult::Saving> savings;
  const auto saving = [&](Reuse reuse, bool reorder) {
    return std::max<Bytes>(head - head_with(search, model, reuse, reorder, options), 0);
  };
  for (const Reuse reuse : {Reuse::Views, Reuse::InPlace, Reuse::Overlap}) {
    if (reuse > own.reuse && reuse <= most)
      savings.push_back({fmt::format("--reuse {}", name_of(reuse)), saving(reuse, own.reorder)});
  }
  if (own.reorder) return savings;
  savings.push_back({"--reorder", saving(own.reuse, true)});
  if (own.reuse < most)
    savings.push_back({fmt::format("--reuse {} --reorder", name_of(most)), saving(most, true)});
  return savings;
}

std::vector<ModelResult::IfNamed> heads_if_named(Model model, const Options& options) {
  std::vector<ModelResult::IfNamed> heads;
  const ModelOptions own = model.options;
  for (const Kernels set : subsets_of(own.kernels)) {
    model.options.kernels = set;
    ModelSearch search(model);
    heads.push_back({set, head_with(search, model, own.reuse, own.reorder, options),
                     head_with(search, model, Reuse::Overlap, true, options)});
  }
  return heads;
}

void keep_foreign_plan(const Table& table, ModelResult& result) {
  const Model& model = table.model->model;
  result.decision = model.has_plan() ? Decision::KeptForeign : Decision::LeftToRuntime;
  if (!model.has_plan())
    result.why_left_to_runtime = "only the compiler of an accelerator can plan for it";
  result.notes = describe_model_faults(table);
  if (result.notes.empty()) return;
  result.notes.push_back(table.name + ": warning: it may give wrong answers" +
                         (model.accelerator ? "" : ". Plan it afresh with --ignore-offsets"));
}

// Release 0.2 did not look at all the kernels that a set now has.
bool may_keep(const Table& table) {
  const ModelInfo& info = *table.model;
  const Model& model = info.model;
  if (!model.has_plan() || model.planned_with != model.options) return false;
  const auto raises_head = [&](BuildIndex build) {
    return lay_out(model.graph, info.timing, model.offsets, build).head >
           lay_out(model.graph, info.timing, {}, build).head;
  };
  return describe_model_faults(table).empty() &&
         !(model.has_early_plan && !model.options.keep_inputs &&
           std::ranges::any_of(builds_of(info.kernels), raises_head));
}

void leave_to_runtime(Table& table, const ModelPlan& plan, ModelResult& result) {
  const Model model = table.model->model;
  result.decision = Decision::LeftToRuntime;
  result.why_left_to_runtime = find_obstacle(model);
  if (result.why_left_to_runtime.empty() && plan.score.is_harmful)
    result.why_left_to_runtime = "no plan was found that is as good on each of these kernels";
  if (model.options.keep_inputs) {
    throw Error(fmt::format(
        "{}: --keep-inputs needs a plan, but {}{}", model.name, result.why_left_to_runtime,
        model.options.kernels == Kernels::All && model.why_sizes_are_unsure.empty()
            ? ". Name your device's kernels with --kernels"
            : ""));
  }
  table = apply(model, nullptr);
}

// Returns a lower bound of the head.
Bytes search_and_apply(Table& table, const Options& options, ModelResult& result) {
  const Model model = table.model->model;
  const ModelOptions& own = model.options;
  ModelSearch search(model);
  ModelPlan plan = search.best(own.reuse, own.reorder, limited(options, kIterations));
  const bool has_limits = options.iterations || options.time_limit_seconds;
  if (has_limits) {
    Options longer = options;
    longer.progress = {};
    plan = search.improve(std::move(plan), own.reuse, longer);
  }
  if ((!has_limits || plan.score.head >= result.head_before) && may_keep(table)) {
    result.decision = Decision::KeptOwn;
  } else if (beats_runtime(plan, search, model)) {
    result.is_reordered = plan.orders != present_orders(model.graph);
    result.orders = places_in_file(reordered(model.graph, plan.orders));
    table = apply(model, &plan);
    if (search.runtime_score().is_harmful) {
      result.notes.push_back(
          model.name +
          ": note: without a plan, one of these kernels writes beyond its scratch "
          "buffer and onto a tensor. With this plan it does not, so answers may "
          "change for the better");
    }
  } else {
    leave_to_runtime(table, plan, result);
  }
  if (own.reorder && !model.why_order_is_fixed.empty())
    result.notes.push_back(model.name + ": note: the order stays, since " +
                           model.why_order_is_fixed);
  const Options quick = limited(options, kIterationsForAdvice);
  result.savings = further_savings(search, model, table.model->arena.head, quick);
  result.if_named = heads_if_named(model, quick);
  return plan.lower_bound;
}

void judge_fit(const ModelInfo& info, PoolResult& pool) {
  Plan& plan = pool.plan;
  if (plan.makespan <= pool.capacity.value_or(kMaxBytes)) return;
  plan.fit = plan.lower_bound > *pool.capacity ? Fit::Impossible : Fit::NotFound;
  pool.refusal = fmt::format(
      "with these options, a head within {} {}. The best has {}, with its peak at {}",
      exact_size(*pool.capacity),
      plan.fit == Fit::Impossible ? "is proven impossible" : "was not found, though one may exist",
      exact_size(plan.makespan), info.describe_peak());
}

}  // namespace

ModelResult plan_model(Table& table, const Options& options) {
  // A plan that was only read may have been looked at for fewer kernels than it is now to serve.
  if (const Model& model = table.model->model;
      !model.accelerator && table.model->kernels != model.options.kernels)
    table = tabulate(model, Reuse::Overlap, model.options.kernels);
  const std::shared_ptr<const ModelInfo> before = table.model;
  ModelResult result{.head_before = before->arena.head,
                     .had_plan = before->model.has_plan(),
                     .runtime_head = before->runtime_head()};
  result.orders = places_in_file(before->model.graph);
  for (const Kernels set : subsets_of(before->kernels))
    result.heads_before[set] = before->footprint(set, before->model.offsets).head;
  std::optional<Bytes> bound;
  if (before->model.has_foreign_plan() || before->model.accelerator) {
    keep_foreign_plan(table, result);
  } else {
    bound = search_and_apply(table, options, result);
  }
  result.figures.buffers = table.size();
  result.figures.capacity = options.capacity;
  Plan& plan = result.figures.plan;
  const Bytes load = std::max(examine_table(table).peak.load, table.model->workspace());
  plan.makespan = table.model->arena.head;
  plan.lower_bound = std::min(bound.value_or(table.model->peak.load), plan.makespan);
  plan.max_load = std::min(load, plan.lower_bound);
  result.figures.scratch = std::min(table.model->peak.load, plan.makespan) - plan.max_load;
  plan.optimal = plan.lower_bound == plan.makespan;
  judge_fit(*table.model, result.figures);
  if (options.progress) options.progress({plan.makespan, plan.lower_bound});
  return result;
}

}  // namespace idealloc
