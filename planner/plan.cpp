#include "idealloc/plan.h"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/task_arena.h>

#include <atomic>
#include <chrono>

#include "planner/algorithms.h"
#include "planner/model/approximate.h"
#include "planner/model/bounds.h"
#include "planner/model/conversion.h"
#include "planner/portfolio/portfolio.h"

namespace idealloc {
namespace {

using Clock = std::chrono::steady_clock;

const Algorithm& check_options(const Options& options) {
  // Written so that NaN fails too.
  const auto require_not_negative = [](const auto& value, const std::string& name) {
    if (value && !(*value >= 0)) throw Error(name + " must be 0 or more");
  };
  require_not_negative(options.capacity, "capacity");
  require_not_negative(options.max_fragmentation, "max_fragmentation");
  require_not_negative(options.max_fragmentation_percent, "max_fragmentation_percent");
  require_not_negative(options.time_limit_seconds, "time_limit_seconds");
  if (options.iterations == 0U) throw Error("iterations must be 1 or more");
  const auto found = std::ranges::find(algorithms(), options.algorithm, &Algorithm::name);
  if (found == algorithms().end())
    throw Error("there is no algorithm \"" + options.algorithm + "\"");
  return *found;
}

Bytes goal_of(const Options& options, Bytes max_load) {
  std::optional<Bytes> goal = options.capacity;
  const auto allow = [&](Bytes fragmentation) {
    goal = std::min(goal.value_or(kMaxBytes), saturating_add(max_load, fragmentation));
  };
  if (options.max_fragmentation) allow(*options.max_fragmentation);
  if (options.max_fragmentation_percent)
    allow(scaled(max_load, *options.max_fragmentation_percent / 100));
  return std::min(goal.value_or(0), kMaxBytes - 1);
}

int thread_count(const Options& options) {
  const auto cores = static_cast<unsigned>(tbb::info::default_concurrency());
  return static_cast<int>(options.threads == 0 ? cores : std::min(options.threads, cores));
}

}  // namespace

Plan plan(const Problem& problem, const Options& options) {
  const Clock::time_point start = Clock::now();
  const Algorithm& algorithm = check_options(options);
  const Conversion conversion(problem);
  const Instance& instance = conversion.instance();

  std::atomic<bool> stopped = false;
  Bytes reported = kMaxBytes;
  PlanContext context;
  context.goal = goal_of(options, conversion.max_load());
  context.capacity = options.capacity.value_or(kMaxBytes);
  context.iterations = options.iterations;
  context.has_time_limit = options.time_limit_seconds.has_value();
  context.budget = kDefaultBudget;
  context.random = Random(options.seed);
  context.big_rocks_order = [&] { return conversion.big_rocks_order(); };
  context.interrupt = [&] {
    const std::chrono::duration<double> elapsed = Clock::now() - start;
    const bool late = options.time_limit_seconds && elapsed.count() >= *options.time_limit_seconds;
    if (late || (options.cancelled && options.cancelled())) stopped = true;
    return stopped.load();
  };
  context.report = [&](Bytes makespan, Bytes lower_bound) {
    makespan = std::max(makespan, conversion.highest_pin());
    if (options.progress && makespan < reported)
      options.progress({reported = makespan, lower_bound});
  };
  context.lower_bound = std::max(conversion.max_load(), conversion.highest_pin());
  if (!instance.alignments.empty())
    context.lower_bound = std::max(context.lower_bound, items_bound(instance));
  if (!options.warm_start.empty()) context.offer(conversion.from_plan(options.warm_start));
  if (instance.size() == 0) context.offer({{}, 0});

  if (!context.is_settled())
    tbb::task_arena(thread_count(options)).execute([&] { algorithm.plan(instance, context); });
  if (!context.best.exists()) throw Error("found no plan whose addresses do not overflow 63 bits");

  Plan result;
  result.makespan = std::max(context.best.makespan, conversion.highest_pin());
  result.offsets = conversion.to_plan(std::move(context.best.offsets));
  result.max_load = conversion.max_load();
  result.lower_bound = context.lower_bound;
  result.optimal = result.makespan == result.lower_bound;
  if (result.makespan > context.capacity)
    result.fit = result.lower_bound > context.capacity ? Fit::Impossible : Fit::NotFound;
  return result;
}

}  // namespace idealloc
