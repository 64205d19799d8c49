#include "apps/pipeline/plan.h"

#include <fmt/format.h>

#include "adapter/formats/replay_writer.h"
#include "analyzer/summary/arena_summary.h"
#include "apps/pipeline/memories.h"
#include "apps/pipeline/replay_gains.h"
#include "apps/pipeline/replay_loops.h"
#include "core/text/text.h"
#include "models/arena/faults.h"
#include "models/arena/model_table.h"

namespace idealloc {
namespace {

// What spreading the offsets, validating and writing take, which a time limit has to leave room
// for.
constexpr double kClosingSecondsPerJob = 0.1e-6;

// Each pool gets the share of the time that it has of the buffers still to plan.
std::vector<PoolResult> plan_pools(Table& table, const Settings& settings,
                                   std::vector<WarmStart> warm_starts, const Deadline& deadline) {
  std::vector<PoolResult> results;
  PackedColumn offsets(table.size(), 0);
  std::size_t waiting = table.size();
  for_each_pool(table, [&](const std::string& name, const Table& pool, const Order& rows) {
    Options options = settings.planner;
    options.capacity = settings.capacities.of(name);
    const Deadline own_deadline =
        deadline.share(static_cast<double>(pool.size() + 1) / static_cast<double>(waiting + 1),
                       kClosingSecondsPerJob * static_cast<double>(table.size()));
    waiting -= pool.size();
    std::vector<WarmStart> starts;
    for (WarmStart& start : warm_starts)
      starts.push_back(
          {start.name, rows.empty() ? std::move(start.offsets) : pick(start.offsets, rows)});
    auto [result, pool_offsets] =
        plan_pool(name, pool, std::move(options), own_deadline, settings, std::move(starts));
    results.push_back(std::move(result));
    for (std::size_t at = 0; at < rows.size(); ++at) offsets.set(rows[at], pool_offsets[at]);
    if (rows.empty()) offsets = std::move(pool_offsets);
  });
  table.set_offsets(std::move(offsets));
  return results;
}

// What was proven of the looped problem says nothing of the trace, but for its max load.
PoolResult plan_for_replay(Table& table, const Settings& settings,
                           std::vector<WarmStart> warm_starts, const Deadline& deadline) {
  if (table.trace->has_usable_sizes || table.problem.start_address != 0)
    throw Error("--trace-sizes usable and --start-address do not apply to a plan to run on");
  LoopedProblem looped(table);
  PoolResult result = plan_pools(table, settings, std::move(warm_starts), deadline)[0];
  looped.restore(table);
  if (!looped.true_max_load()) return result;
  Plan& plan = result.plan;
  result.unavoidable = {};
  result.narrower = {"plan to run on", plan.lower_bound};
  plan.max_load = plan.lower_bound = *looped.true_max_load();
  judge(plan, result.capacity);
  if (plan.fit != Fit::Fits) result.refusal = explain_refusal(table, result);
  return result;
}

// It goes by what the settings have done, since Python gives some of them when it reads the model.
void refuse_what_a_model_cannot_take(const Table& table, const Settings& settings, bool is_warm) {
  const auto is_realigned = [&](const Job& job) {
    return job.alignment != info_of(table).model.graph.tensors[0].alignment;
  };
  const Options& planner = settings.planner;
  const std::pair<const char*, bool> flags[] = {
      {"alignment", std::ranges::any_of(table.jobs(), is_realigned)},
      {"start-address", table.problem.start_address != 0},
      {"warm-start", is_warm},
      {"max-fragmentation", planner.max_fragmentation || planner.max_fragmentation_percent},
      {"hardness", settings.measures_hardness}};
  for (const auto& [flag, is_given] : flags) {
    if (!is_given) continue;
    throw Error(fmt::format(
        "--{} does not apply to a model. To plan its tensors as plain buffers, convert it with "
        "idealloc-adapt",
        flag));
  }
}

std::string explain_models_refusal(const ModelInfo& info, const ModelResult& model,
                                   const PoolResult& result) {
  if (model.is_faulty) return "the plan that it has is not valid, so it cannot be said to fit";
  const std::string limit = exact_size(*result.capacity);
  const std::string found =
      fmt::format("has {}, with its peak at {}", exact_size(model.head), info.describe_peak());
  if (result.plan.fit == Fit::Impossible)
    return fmt::format("with these options, a head within {} is proven impossible. The best {}",
                       limit, found);
  if (model.decision == ModelResult::Decision::KeptForeign) {
    return fmt::format("the plan that is kept is not within {}: it {}{}", limit, found,
                       info.model.accelerator ? "" : ". With --ignore-offsets, one may fit");
  }
  return fmt::format(
      "with these options, a head within {} was not found, though one may exist. The best {}{}",
      limit, found, describe_limit_to_try(model));
}

PoolResult figures_of_model(const Table& table, const ModelResult& model, const Budget& budget) {
  const std::optional<Bytes> capacity = budget.head;
  PoolResult result{"",
                    table.size(),
                    capacity,
                    {.offsets = {},
                     .makespan = model.head,
                     .max_load = model.max_load,
                     .lower_bound = model.lower_bound}};
  result.scratch = model.scratch;
  result.is_faulty = model.is_faulty;
  judge(result.plan, capacity);
  if (model.is_faulty) {
    result.plan.optimal = false;
    result.plan.fit = capacity ? Fit::NotFound : Fit::Fits;
  }
  if (result.plan.fit != Fit::Fits)
    result.refusal = explain_models_refusal(info_of(table), model, result);
  if (!table.runtime.tflite) return result;

  const ModelInfo& info = info_of(table);
  result.whole_arena = info.whole_arena();
  result.arena = budget.whole_arena;
  if (!result.arena) return result;
  const std::string lacks = describe_lacks(info.model.graph, usual_builds_of(info.kernels));
  if (lacks.empty() && !model.is_faulty && *result.whole_arena <= *result.arena) {
    result.builds_beyond_arena = describe_builds_beyond(info, *result.arena);
    return result;
  }
  result.arena_fit =
      !lacks.empty() || model.lower_bound > *result.arena ? Fit::Impossible : Fit::NotFound;
  if (!lacks.empty()) {
    result.refusal = "it loads in no arena, since TFLite Micro lacks " + lacks;
  } else if (model.is_faulty) {
    result.refusal = explain_models_refusal(info, model, result);
  } else {
    result.refusal = explain_shortfall(info, model, *result.arena);
  }
  return result;
}

// A model has one arena. So for several pools, only its order is worked out for
// that, and its tensors are then planned as plain buffers.
bool needs_pools(const Table& model, const Settings& settings) {
  const auto has_pool = [](const Tensor& tensor) { return !tensor.pool.empty(); };
  return !settings.capacities.memories.empty() ||
         std::ranges::any_of(info_of(model).model.graph.tensors, has_pool);
}

Table buffers_of_model(Table table, const Settings& settings, const Deadline& deadline) {
  if (info_of(table).model.accelerator || info_of(table).model.work_for_splitting)
    throw Error(table.name +
                ": --memory applies neither with --split, nor to a model for an accelerator");
  plan_model(table, {}, {.seed = settings.planner.seed, .threads = settings.planner.threads},
             deadline.share(0.5));
  return as_plain_buffers(table);
}

std::vector<Claims> claims_of(const Outcome& outcome) {
  std::vector<Claims> claims;
  for (const PoolResult& pool : outcome.pools) {
    if (pool.is_faulty) return {};
    claims.push_back({pool.plan, pool.capacity, outcome.model ? outcome.table.model->head : 0,
                      outcome.model || pool.narrower});
  }
  return claims;
}

}  // namespace

Planned::Planned(Table problem, const Settings& settings, std::vector<WarmStart> warm_starts,
                 const Deadline& deadline)
    : table_(std::move(problem)), outcome_{table_, settings.planner.algorithm} {
  if (settings.is_for_replay) require_trace(table_);
  if (table_.model) refuse_what_a_model_cannot_take(table_, settings, !warm_starts.empty());
  const bool has_memories = !settings.capacities.memories.empty();
  if (has_memories && (settings.is_for_replay || !warm_starts.empty()))
    throw Error("--memory goes with neither --warm-start nor a plan to run on");
  if (settings.arena && (!table_.runtime.tflite || has_memories))
    throw Error(table_.name + ": --arena is for a TFLite model in one memory. Use --capacity");
  if (table_.model && needs_pools(table_, settings))
    table_ = buffers_of_model(std::move(table_), settings, deadline);
  settings.capacities.check(table_);
  if (table_.model) {
    Options options = settings.planner;
    options.capacity = settings.capacities.of("");
    const Budget budget{options.capacity, settings.arena};
    // The planned model has a new table.
    auto kept = std::pair(table_.is_for_splitting, std::move(table_.model_source));
    outcome_.model = plan_model(table_, budget, options, deadline);
    std::tie(table_.is_for_splitting, table_.model_source) = std::move(kept);
    outcome_.pools = {figures_of_model(table_, *outcome_.model, budget)};
  } else if (settings.is_for_replay) {
    outcome_.pools = {plan_for_replay(table_, settings, std::move(warm_starts), deadline)};
    outcome_.expected_gain = describe_expected_gain(table_, outcome_.pools[0].plan.makespan);
  } else {
    if (!settings.ignore_offsets) table_.pin_offsets();
    outcome_.pools = has_memories ? plan_memories(table_, settings, deadline)
                                  : plan_pools(table_, settings, std::move(warm_starts), deadline);
  }
  outcome_.interrupted = deadline.is_cancelled();
  outcome_.seconds = deadline.seconds_spent();
  checked_.emplace(table_, claims_of(outcome_), settings.planner.threads);
}

const Table& Planned::table() const {
  checked_->require_valid(table_.name + ": the plan that it has may give wrong answers");
  return table_;
}

const Outcome& Planned::outcome() const {
  checked_->faults();
  return outcome_;
}

}  // namespace idealloc
