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

std::vector<std::string> faults_of(const Table& table) {
  std::vector<std::string> faults = describe_offences(table, examine_table(table));
  for (std::string& fault : describe_scratch_faults(table)) faults.push_back(std::move(fault));
  return faults;
}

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
  Table table = tabulate(std::move(model), options.reuse);
  std::vector<std::string> faults = faults_of(table);
  if (plan != nullptr && table.model->arena.head != plan->head)
    faults.emplace_back("the planner and the validator disagree on the head");
  if (!faults.empty())
    throw Error(
        fmt::format("{}\nThis is a bug in idealloc; no plan was written", fmt::join(faults, "\n")));
  return table;
}

std::vector<ModelResult::Saving> further_savings(ModelSearch& search, const Model& model,
                                                 Bytes head, const Options& options) {
  const ModelOptions& own = model.options;
  const Reuse most = model.tflite ? Reuse::Overlap : Reuse::InPlace;
  std::vector<ModelResult::Saving> savings;
  const auto saving = [&](Reuse reuse, bool reorder) {
    return std::max<Bytes>(head - search.best(reuse, reorder, options).head, 0);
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

void keep_foreign_plan(const Table& table, ModelResult& result) {
  result.decision = Decision::KeptForeign;
  result.notes = faults_of(table);
  if (result.notes.empty()) return;
  result.notes.push_back(table.name +
                         ": warning: that plan may give wrong answers. Check it with "
                         "idealloc-analyze, or plan afresh with --ignore-offsets");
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
    longer.capacity.reset();
    longer.progress = {};
    plan = search.improve(std::move(plan), own.reuse, longer);
  }
  if (model.has_plan() && model.planned_with == own &&
      (!has_limits || plan.head >= result.head_before) && faults_of(table).empty()) {
    result.decision = Decision::KeptOwn;
  } else if (plan.head < result.runtime_head || own.keep_inputs || !model.tflite) {
    result.is_reordered = plan.orders != present_orders(model.graph);
    result.orders = places_in_file(reordered(model.graph, plan.orders));
    table = apply(model, &plan);
  } else {
    result.decision = Decision::LeftToRuntime;
    table = apply(model, nullptr);
  }
  if (own.reorder && !model.why_order_is_fixed.empty())
    result.notes.push_back(model.name + ": note: the order stays, since " +
                           model.why_order_is_fixed);
  result.savings = further_savings(search, model, table.model->arena.head,
                                   limited(options, kIterationsForAdvice));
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
  const std::shared_ptr<const ModelInfo> before = table.model;
  ModelResult result{.head_before = before->arena.head,
                     .had_plan = before->model.has_plan(),
                     .runtime_head = before->runtime_head()};
  result.orders = places_in_file(before->model.graph);
  std::optional<Bytes> bound;
  if (before->model.has_foreign_plan()) {
    keep_foreign_plan(table, result);
  } else {
    bound = search_and_apply(table, options, result);
  }
  result.figures.buffers = table.size();
  result.figures.capacity = options.capacity;
  Plan& plan = result.figures.plan;
  const Bytes load = examine_table(table).peak.load;
  plan.makespan = table.model->arena.head;
  plan.lower_bound = std::min(bound.value_or(load), plan.makespan);
  plan.max_load = std::min(load, plan.lower_bound);
  plan.optimal = plan.lower_bound == plan.makespan;
  judge_fit(*table.model, result.figures);
  if (options.progress) options.progress({plan.makespan, plan.lower_bound});
  return result;
}

}  // namespace idealloc
