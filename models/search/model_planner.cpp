#include "models/search/model_planner.h"

#include <fmt/format.h>

#include <set>

#include "core/constraints/load.h"
#include "core/text/text.h"
#include "models/arena/faults.h"
#include "models/arena/model_table.h"
#include "models/search/model_search.h"
#include "models/search/model_splitter.h"
#include "models/tflite/tflite.h"
#include "planner/plan.h"

namespace idealloc {
namespace {

using Decision = ModelResult::Decision;
using SplitFigures = ModelResult::SplitFigures;

constexpr std::uint64_t kIterations = 8;
constexpr std::uint64_t kIterationsForAdvice = 3;
// Of a time limit, working on a plan takes the first share, and leaves the rest for the advice. If
// the model is still to be split, it takes the second.
constexpr double kShareForImproving = 0.8;
constexpr double kShareBeforeSplitting = 0.25;

Orders places_in_file(const Graph& graph) {
  Orders orders;
  for (const Subgraph& subgraph : graph.subgraphs) {
    Order& order = orders.emplace_back();
    for (const Operator& op : subgraph.operators) order.push_back(op.place_in_file);
  }
  return orders;
}

// For working on from a plan.
Options silent(Options options) {
  options.progress = {};
  return options;
}

// No plan is lower, however the model is split.
Bytes bytes_of_inputs(const Graph& graph) {
  Bytes bytes = 0;
  for (const TensorIndex input :
       std::set(graph.subgraphs[0].inputs.begin(), graph.subgraphs[0].inputs.end()))
    bytes += graph.tensors[input].is_planned() ? graph.tensors[input].size() : 0;
  return bytes;
}

// The table is read back from the bytes that will be written, so that those are what the validator
// checks.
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
  return tabulate(std::move(model), options.reuse, options.kernels);
}

bool beats_runtime(const ModelPlan& plan, const ModelSearch& search, const Model& model) {
  if (plan.score.is_harmful || !why_no_plan_holds(model).empty()) return false;
  const Score& unplanned = search.runtime_score();
  return model.options.keep_inputs || !model.tflite || unplanned.is_harmful ||
         std::tie(plan.score.head, plan.score.usual_heads) <
             std::tie(unplanned.head, unplanned.usual_heads);
}

Bytes head_with(ModelSearch& search, const Model& model, Reuse reuse, bool reorder,
                const Options& options) {
  const ModelPlan plan = search.best(reuse, reorder, options);
  return beats_runtime(plan, search, model) ? plan.score.head : search.runtime_score().head;
}

std::vector<ModelResult::Saving> further_savings(ModelSearch& search, const Model& model,
                                                 Bytes head, const Options& options) {
  const ModelOptions& given = model.options;
  const Reuse most = model.tflite ? Reuse::Overlap : Reuse::InPlace;
  std::vector<ModelResult::Saving> savings;
  const auto saving = [&](Reuse reuse, bool reorder) {
    return std::max<Bytes>(head - head_with(search, model, reuse, reorder, options), 0);
  };
  for (const Reuse reuse : {Reuse::Views, Reuse::InPlace, Reuse::Overlap}) {
    if (reuse > given.reuse && reuse <= most)
      savings.push_back({fmt::format("--reuse {}", name_of(reuse)), saving(reuse, given.reorder)});
  }
  if (given.reorder) return savings;
  savings.push_back({"--reorder", saving(given.reuse, true)});
  if (given.reuse < most)
    savings.push_back({fmt::format("--reuse {} --reorder", name_of(most)), saving(most, true)});
  return savings;
}

std::vector<ModelResult::IfNamed> heads_if_named(Model model, const Options& options,
                                                 const Deadline& deadline) {
  std::vector<ModelResult::IfNamed> heads;
  const ModelOptions given = model.options;
  for (const Kernels set : subsets_of(given.kernels)) {
    if (deadline.has_passed()) break;
    model.options.kernels = set;
    ModelSearch search(model, deadline);
    heads.push_back({set, head_with(search, model, given.reuse, given.reorder, options),
                     head_with(search, model, Reuse::Overlap, true, options)});
  }
  return heads;
}

// Only its compiler can plan for an accelerator, so all that is known to be needed is its
// workspace.
void keep_accelerators_plan(Table& table, ModelResult& result) {
  Model model = info_of(table).model;
  result.decision = Decision::KeptForeign;
  if (!model.has_plan()) {
    result.decision = Decision::LeftToRuntime;
    result.why_left_to_runtime = "only the compiler of an accelerator can plan for it";
    model.offsets.assign(model.graph.tensors.size(), kNoOffset);
    table = tabulate(std::move(model), Reuse::None, info_of(table).kernels);
  }
  result.is_faulty = !describe_model_faults(table).empty();
  result.head = table.model->head;
  result.lower_bound = table.model->workspace;
  result.max_load = std::max(max_load_of(table.problem), table.model->workspace);
  result.scratch = table.model->peak.load - result.max_load;
}

void measure_load(const ModelInfo& info, Reuse reuse, ModelResult& result) {
  const PackedProblem tensors = TensorProblem(info.model, info.timing, reuse).problem;
  result.max_load = max_load_of(tensors);
  if (const std::optional<Model> copying = without_parts(info.model)) {
    result.max_load =
        std::min(result.max_load, max_load_of(TensorProblem(*copying, info.timing, reuse).problem));
  }
  result.scratch = info.peak_of(tensors).load - result.max_load;
}

// The search is made all the same: the kept plan says nothing of what is possible.
void keep_foreign_plan(const Table& table, const Options& options, const Deadline& deadline,
                       ModelResult& result) {
  const ModelInfo& info = info_of(table);
  result.decision = Decision::KeptForeign;
  result.is_faulty = !describe_model_faults(table).empty();
  result.head = info.head;
  const Model& model = info.model;
  const ModelOptions& given = model.options;
  const Reuse reuse = result.is_faulty ? given.reuse : std::max(given.reuse, info.reuse());
  measure_load(info, reuse, result);
  ModelSearch search(model, deadline);
  const Options quick = with_iterations(options, kIterations);
  result.lower_bound = search.best(reuse, given.reorder, quick).lower_bound;
  const Bytes afresh = head_with(search, model, given.reuse, given.reorder, quick);
  result.savings = {{"--ignore-offsets", std::max<Bytes>(info.head - afresh, 0)}};
}

// Release 0.2 did not look at all the kernels that a set now has.
bool may_keep(const Table& table) {
  const ModelInfo& info = info_of(table);
  const Model& model = info.model;
  if (!model.has_plan() || model.planned_with != model.options ||
      !model.why_sizes_are_unsure.empty())
    return false;
  const auto raises_head = [&](BuildIndex build) {
    return lay_out(model.graph, info.timing, model.offsets, build).head >
           lay_out(model.graph, info.timing, {}, build).head;
  };
  return describe_model_faults(table).empty() &&
         !(model.has_early_plan && !model.options.keep_inputs &&
           std::ranges::any_of(planned_builds_of(info.kernels), raises_head));
}

void leave_to_runtime(Table& table, const ModelPlan& plan, ModelResult& result) {
  const Model model = info_of(table).model;
  result.decision = Decision::LeftToRuntime;
  result.why_left_to_runtime = why_no_plan_holds(model);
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

SplitFigures figures_of_split(const ModelInfo& before, const Model& original, const Model& split) {
  SplitFigures figures{before.whole_arena(),
                       original.graph.subgraphs[0].operators.size(),
                       std::ssize(*split.tflite) - std::ssize(*original.tflite),
                       {}};
  std::ranges::set_difference(split.graph.kinds(), original.graph.kinds(),
                              std::back_inserter(figures.new_kinds));
  return figures;
}

// The table has the best plan without splitting. Returns why it keeps that, if it does.
std::string split_and_apply(const Model& model, ModelSearch& search, Table& table,
                            const Budget& budget, const Options& options, const Deadline& deadline,
                            ModelResult& result) {
  if (std::string why = why_not_split(model); !why.empty()) return why;
  if (budget.is_given() && budget.excess_of(result.head, info_of(table).whole_arena()) <= 0)
    return "it fits without";
  const Options quick = with_iterations(options, kIterations);
  const ModelPlan plain = search.best(std::min(model.options.reuse, Reuse::Views), false, quick);
  SplitResult found;
  try {
    found = best_split(model, info_of(table),
                       beats_runtime(plain, search, model) ? plain.offsets : std::vector<Bytes>{},
                       budget, quick, deadline);
  } catch (const Error& error) {
    return error.what();
  }
  result.limit_to_try = found.limit_to_try;
  std::optional<SplitModel>& split = found.best;
  if (!split && deadline.has_passed()) return "the time ran out before a split was found";
  if (!split) {
    return fmt::format("none that adds up to {:g}% of work makes the whole arena smaller{}",
                       100 * *model.work_for_splitting,
                       subsets_of(model.options.kernels).empty()
                           ? ""
                           : " on each of these kernels. Name yours with --kernels");
  }
  if (options.iterations || options.time_limit_seconds)
    split->plan = ModelSearch(split->model, deadline)
                      .improve(split->plan, model.options.reuse, silent(options), 1);
  Table applied = apply(split->model, &split->plan);
  result.split = figures_of_split(info_of(table), model, info_of(applied).model);
  table = std::move(applied);
  result.decision = Decision::Planned;
  result.head = split->plan.score.head;
  result.is_reordered = split->orders != present_orders(model.graph);
  result.orders = split->orders;
  return "";
}

// Figures from a search that was cut short would understate the savings, so there are then none.
void advise(const Model& model, ModelSearch& search, const Table& table, const Options& options,
            const Deadline& deadline, ModelResult& result) {
  if (deadline.has_passed()) return;
  const Options quick = with_iterations(options, kIterationsForAdvice);
  auto savings = further_savings(search, model, table.model->head, quick);
  if (deadline.has_passed()) return;
  result.savings = std::move(savings);
  auto if_named = heads_if_named(model, quick, deadline);
  if (deadline.has_passed()) return;
  result.if_named = std::move(if_named);
  if (model.work_for_splitting) return;
  const std::vector<SplitPoint> curve = split_curve(info_of(table), kUsualExtraWork, deadline);
  if (curve.size() > 1 && !deadline.has_passed()) result.if_split = curve.back();
}

void search_and_apply(Table& table, const Budget& budget, const Options& options,
                      const Deadline& deadline, ModelResult& result) {
  const Model model = info_of(table).model;
  const ModelOptions& given = model.options;
  ModelSearch search(model, deadline);
  ModelPlan plan = search.best(given.reuse, given.reorder, with_iterations(options, kIterations));
  const bool has_limits = options.iterations || options.time_limit_seconds;
  if (has_limits)
    plan = search.improve(std::move(plan), given.reuse, silent(options),
                          model.work_for_splitting ? kShareBeforeSplitting : kShareForImproving);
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
  result.head = result.decision == Decision::Planned ? plan.score.head : table.model->head;
  result.lower_bound = plan.lower_bound;
  if (model.work_for_splitting)
    result.why_not_split = split_and_apply(model, search, table, budget, options, deadline, result);
  if (model.split || (model.work_for_splitting && why_not_split(model).empty()))
    result.lower_bound = bytes_of_inputs(model.graph);
  measure_load(info_of(table), given.reuse, result);
  if (result.split) return;
  if (result.is_reordered) table.set_operator_order(result.orders);
  if (given.reorder && !model.why_order_is_fixed.empty() && !model.split)
    result.notes.push_back(model.name + ": note: the order stays, since " +
                           model.why_order_is_fixed);
  if (!model.split && model.wants_advice) advise(model, search, table, options, deadline, result);
}

}  // namespace

ModelResult plan_model(Table& table, const Budget& budget, const Options& options,
                       const Deadline& deadline) {
  // A plan that was only read may have been looked at for fewer kernels than it is now to serve.
  if (const ModelInfo& read = info_of(table);
      !read.model.accelerator && read.kernels != read.model.options.kernels)
    table = tabulate(read.model, read.allowed_reuse, read.model.options.kernels);
  const ModelInfo* before = &info_of(table);
  ModelResult result{.head_before = before->arena.head,
                     .had_plan = before->model.has_plan(),
                     .runtime_head = before->runtime_head()};
  result.orders = places_in_file(before->model.graph);
  for (const Kernels set : subsets_of(before->kernels))
    result.heads_before[set] = before->footprint(set, before->model.offsets).head;
  if (before->model.work_for_splitting) result.why_not_split = "its plan is another tool's";
  if (before->model.accelerator) {
    keep_accelerators_plan(table, result);
  } else if (before->model.has_foreign_plan()) {
    keep_foreign_plan(table, options, deadline, result);
  } else {
    search_and_apply(table, budget, options, deadline, result);
  }
  if (options.progress) options.progress({result.head, result.lower_bound});
  return result;
}

}  // namespace idealloc
