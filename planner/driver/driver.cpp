#include "planner/driver/driver.h"

#include <fmt/format.h>

#include "adapter/flags.h"
#include "adapter/replay/loops.h"
#include "core/events.h"
#include "planner/algorithms.h"

namespace idealloc {
namespace {

// What spreading the offsets, validating and writing take, which a time limit has to leave room
// for.
constexpr double kClosingSecondsPerJob = 0.15e-6;

// Returns all offsets. Each pool gets the share of the time that it has of the buffers still to
// plan.
PackedColumn plan_pools(Table& table, PlanRequest& request, Outcome& outcome) {
  const Capacities capacities(request.arguments);
  capacities.check(table);
  PackedColumn offsets(table.size(), 0);
  std::size_t waiting = table.size();
  for_each_pool(table, [&](const std::string& name, Table& pool, const Order& rows) {
    Options options = request.options;
    options.capacity = capacities.of(name);
    if (options.time_limit_seconds) {
      const double left = *options.time_limit_seconds - request.watch.seconds() -
                          kClosingSecondsPerJob * static_cast<double>(table.size());
      options.time_limit_seconds = std::max(left, 0.0) * static_cast<double>(pool.size() + 1) /
                                   static_cast<double>(waiting + 1);
    }
    waiting -= pool.size();
    std::vector<WarmStart> starts;
    for (WarmStart& start : request.warm_starts)
      starts.push_back(
          {start.name, rows.empty() ? std::move(start.offsets) : pick(start.offsets, rows)});
    outcome.pools.push_back(plan_pool(name, pool, std::move(options), std::move(starts),
                                      request.arguments.has("hardness")));
    if (rows.empty()) offsets = std::exchange(pool.offsets, {});
    for (std::size_t at = 0; at < rows.size(); ++at) offsets.set(rows[at], pool.offsets[at]);
  });
  return offsets;
}

void plan_buffers(Table& table, PlanRequest& request, Outcome& outcome) {
  const Arguments& arguments = request.arguments;
  if (arguments.has("ignore-offsets")) table.offsets = {};
  std::optional<LoopedProblem> looped;
  if (request.is_for_replay) {
    if (table.trace->has_usable_sizes || table.problem.start_address != 0)
      throw Error("--trace-sizes usable and --start-address do not apply to a plan to run on");
    looped.emplace(table);
  }
  table.set_offsets(plan_pools(table, request, outcome));
  if (!looped) return;
  looped->restore(table);
  outcome.pools[0].plan.max_load = find_peak(table.jobs()).load;
}

// It goes by what the flags have done, since Python gives some of them when it reads the model.
void refuse_what_a_model_cannot_take(const Table& table, const PlanRequest& request) {
  const auto is_realigned = [](const Job& job) { return job.alignment != kTensorAlignment; };
  const std::pair<const char*, bool> flags[] = {
      {"alignment", std::ranges::any_of(table.jobs(), is_realigned)},
      {"start-address", table.problem.start_address != 0},
      {"warm-start", !request.warm_starts.empty()},
      {"max-fragmentation", request.arguments.has("max-fragmentation")},
      {"hardness", request.arguments.has("hardness")}};
  for (const auto& [flag, is_given] : flags) {
    if (!is_given) continue;
    throw Error(fmt::format(
        "--{} does not apply to a model. To plan its tensors as plain buffers, convert it with "
        "idealloc-adapt",
        flag));
  }
}

void plan_arena(Table& table, PlanRequest& request, Outcome& outcome) {
  refuse_what_a_model_cannot_take(table, request);
  const Capacities capacities(request.arguments);
  capacities.check(table);
  request.options.capacity = capacities.of("");
  outcome.model = plan_model(table, request.options);
  outcome.pools = {outcome.model->figures};
}

}  // namespace

Options plan_options(const Arguments& arguments) {
  Options options;
  std::vector<std::string_view> names;
  for (const Algorithm& algorithm : algorithms()) names.push_back(algorithm.name);
  options.algorithm = names[arguments.choice("algorithm", names).value_or(0)];
  options.iterations = arguments.count("iterations", 1);
  options.seed = arguments.count("seed").value_or(0);
  options.threads = static_cast<unsigned>(
      std::min<std::uint64_t>(arguments.count("threads", 1).value_or(0), 1 << 16));
  if (const auto limit = arguments.text("time-limit"))
    options.time_limit_seconds = parse_real("time-limit", *limit);
  if (const auto limit = arguments.text("max-fragmentation"); limit && limit->ends_with('%')) {
    options.max_fragmentation_percent =
        parse_real("max-fragmentation", limit->substr(0, limit->size() - 1));
  } else {
    options.max_fragmentation = arguments.bytes("max-fragmentation");
  }
  return options;
}

WarmStart warm_start_from(const Table& earlier, const Table& table) {
  if (!earlier.has(Role::Offset))
    throw Error(earlier.name + ": a warm start must be a plan, but this has no offset column");
  PackedColumn offsets;
  RowMatcher earlier_row(table, earlier);
  for (JobIndex row = 0; row < table.size(); ++row) {
    const JobIndex match = earlier_row(row);
    if (match == kNoRow || earlier.offsets[match] == kNoOffset) {
      throw Error(
          fmt::format("{} has no offset in the warm start {}", table.describe(row), earlier.name));
    }
    offsets.push_back(earlier.offsets[match]);
  }
  return {earlier.name, std::move(offsets)};
}

Outcome plan_table(Table& table, PlanRequest request) {
  if (const auto address = request.arguments.bytes("start-address"))
    table.problem.start_address = *address;
  if (request.is_for_replay) require_trace(table);
  Outcome outcome{table, request.options.algorithm};
  table.model ? plan_arena(table, request, outcome) : plan_buffers(table, request, outcome);
  outcome.interrupted = request.options.cancelled && request.options.cancelled();
  outcome.seconds = request.watch.seconds();
  return outcome;
}

}  // namespace idealloc
