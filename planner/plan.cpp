#include "idealloc/plan.h"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/task_arena.h>

#include <atomic>
#include <chrono>

#include "planner/algorithms.h"
#include "planner/auto/effort.h"
#include "planner/auto/slot_race.h"
#include "planner/gapped_jobs.h"
#include "planner/model/approximate.h"
#include "planner/model/bounds.h"
#include "planner/model/conversion.h"
#include "planner/model/given_offsets.h"
#include "planner/packed_plan.h"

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

// One call of the planner: its clock, and who is told of progress.
class Call {
 public:
  Call(const Options& options, std::string_view left_out)
      : options_(options), algorithm_(check_options(options)), left_out_(left_out) {}

  // Of the figures, it gives max load and the lower bound.
  PackedPlan plan_solid(const PackedProblem& problem, const PackedColumn& warm_start) {
    const bool by_slots = algorithm_.name == "auto" && suits_slots(problem);
    return tbb::task_arena(thread_count(options_)).execute([&] {
      return by_slots ? plan_slots(problem, warm_start) : plan_jobs(problem, warm_start);
    });
  }

  void report(Bytes makespan, Bytes lower_bound) {
    if (options_.progress && makespan < reported_)
      options_.progress({reported_ = makespan, lower_bound});
  }

 private:
  bool must_stop() {
    const std::chrono::duration<double> elapsed = Clock::now() - start_;
    const auto& limit = options_.time_limit_seconds;
    if ((limit && elapsed.count() >= *limit) || (options_.cancelled && options_.cancelled()))
      stopped_ = true;
    return stopped_;
  }

  PlanLimits limits_for(const PackedProblem& problem, Bytes max_load) {
    const Bytes highest_pin = highest_pin_of(problem);
    return {.goal = goal_of(options_, max_load),
            .capacity = options_.capacity.value_or(kMaxBytes),
            .has_goal = options_.capacity || options_.max_fragmentation ||
                        options_.max_fragmentation_percent,
            .iterations = options_.iterations,
            .has_time_limit = options_.time_limit_seconds.has_value(),
            .budget = default_budget(problem.jobs.size()),
            .random = Random(options_.seed),
            .interrupt = [this] { return must_stop(); },
            .report =
                [this, highest_pin](Bytes makespan, Bytes lower_bound) {
                  report(std::max(makespan, highest_pin), lower_bound);
                },
            .left_out = left_out_,
            .lower_bound = std::max(max_load, highest_pin)};
  }

  PackedPlan plan_jobs(const PackedProblem& problem, const PackedColumn& warm_start) {
    const Conversion conversion(problem);
    const Instance& instance = conversion.instance();
    PlanContext context{limits_for(problem, conversion.max_load()),
                        [&] { return conversion.big_rocks_order(); },
                        {}};
    if (!instance.alignments.empty())
      context.lower_bound = std::max(context.lower_bound, items_bound(instance));
    if (!warm_start.empty()) context.offer(conversion.from_plan(warm_start));
    if (instance.size() == 0) context.offer({{}, 0});
    if (!context.is_settled()) algorithm_.plan(instance, context);
    if (!context.best.exists())
      throw Error("found no plan whose addresses do not overflow 63 bits");
    return {{.offsets = {}, .max_load = conversion.max_load(), .lower_bound = context.lower_bound},
            conversion.to_plan(context.best.offsets)};
  }

  PackedPlan plan_slots(const PackedProblem& problem, const PackedColumn& warm_start) {
    const Timeline timeline(problem);
    PlanLimits limits = limits_for(problem, timeline.max_load());
    limits.lower_bound =
        std::max(limits.lower_bound, timeline.padded_max_load() - timeline.most_padding());
    const Bytes to_beat = warm_start.empty() ? kMaxBytes : makespan_of(problem.jobs, warm_start);
    std::optional<PackedColumn> offsets;
    if (!limits.is_met_by(to_beat)) offsets = race_slots(timeline, to_beat, limits);
    return {{.offsets = {}, .max_load = timeline.max_load(), .lower_bound = limits.lower_bound},
            offsets ? std::move(*offsets) : PackedColumn(warm_start)};
  }

  const Options& options_;
  const Algorithm& algorithm_;
  std::string_view left_out_;
  Clock::time_point start_ = Clock::now();
  std::atomic<bool> stopped_ = false;
  Bytes reported_ = kMaxBytes;
};

// What is proven of the solid jobs says nothing about those with gaps.
PackedPlan plan_with_gaps(Call& call, const PackedProblem& problem,
                          const PackedColumn& warm_start) {
  PackedPlan result{{}, from_solid(problem, call.plan_solid(as_solid(problem), {}).offsets)};
  if (!warm_start.empty() &&
      makespan_of(problem.jobs, warm_start) < makespan_of(problem.jobs, result.offsets))
    result.offsets = warm_start;
  result.figures.max_load = max_load_with_gaps(problem);
  result.figures.lower_bound =
      std::max({result.figures.max_load, largest_size(problem.jobs), highest_pin_of(problem)});
  return result;
}

}  // namespace

PackedPlan plan_packed(const PackedProblem& problem, const Options& options,
                       const PackedColumn& warm_start, std::string_view left_out) {
  Call call(options, left_out);
  check_problem(problem);
  check_pins(problem);
  if (!warm_start.empty()) check_warm_start(problem, warm_start);
  PackedPlan result = problem.gaps.empty() ? call.plan_solid(problem, warm_start)
                                           : plan_with_gaps(call, problem, warm_start);
  Plan& figures = result.figures;
  figures.makespan = makespan_of(problem.jobs, result.offsets);
  figures.optimal = figures.makespan == figures.lower_bound;
  const Bytes capacity = options.capacity.value_or(kMaxBytes);
  if (figures.makespan > capacity)
    figures.fit = figures.lower_bound > capacity ? Fit::Impossible : Fit::NotFound;
  call.report(figures.makespan, figures.lower_bound);
  return result;
}

Plan plan(const Problem& problem, const Options& options) {
  PackedPlan result = plan_packed(pack(problem), options, PackedColumn(options.warm_start));
  result.figures.offsets = result.offsets.unpacked();
  return std::move(result.figures);
}

}  // namespace idealloc
