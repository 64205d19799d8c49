#include "planner/plan.h"

#include <atomic>
#include <cassert>

#include "core/constraints/alignment_bound.h"
#include "core/constraints/load.h"
#include "core/system/parallel.h"
#include "planner/algorithms.h"
#include "planner/auto/baselines.h"
#include "planner/auto/effort.h"
#include "planner/auto/long_problem.h"
#include "planner/instance/approximate.h"
#include "planner/instance/bounds.h"
#include "planner/instance/conversion.h"
#include "planner/shapes/shape_planner.h"
#include "planner/slots/chains.h"

namespace idealloc {
namespace {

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

Bytes highest_pin_of(const PackedProblem& problem) {
  Bytes top = 0;
  for (const Pin& pin : problem.pins) top = std::max(top, pin.offset + problem.jobs[pin.job].size);
  return top;
}

void require_plan(const PlanContext& context) {
  if (!context.best.exists()) throw Error("found no plan whose addresses do not overflow 63 bits");
}

struct GaveUp {};

// One call of the planner: when it stops, and who is told of progress.
class Call {
 public:
  Call(const Options& options, const Deadline& deadline, const Tuning& tuning,
       bool needs_plan = true)
      : options_(options),
        algorithm_(check_options(options)),
        deadline_(deadline),
        tuning_(tuning),
        needs_plan_(needs_plan) {}

  // Of the figures, it gives max load and the lower bound.
  PackedPlan plan_solid(const PackedProblem& problem, const PackedColumn& warm_start) {
    const bool by_slots = algorithm_.name == "auto" && suits_slots(problem);
    std::optional<Baselines> baselines;
    PackedPlan plan = by_slots ? plan_slots(problem, warm_start, baselines)
                               : plan_jobs(problem, warm_start, baselines);
    if (!baselines) return plan;
    const Bytes makespan = makespan_of(problem.jobs, plan.offsets);
    baselines->finish(makespan);
    if (baselines->makespan() < makespan) plan.offsets = baselines->offsets();
    return plan;
  }

  // The same, for a problem with gaps or links.
  PackedPlan plan_shaped(const PackedProblem& problem, const PackedColumn& warm_start) {
    const Families families(problem);
    const Bytes max_load = find_peak(load_over_time(problem, families)).load;
    PlanContext context{limits_for(problem, max_load), {}, {}};
    context.lower_bound = std::max(context.lower_bound, families.least_makespan());
    if (!warm_start.empty())
      context.offer({warm_start.unpacked(), makespan_of(problem.jobs, warm_start)});
    if (!context.is_settled()) {
      plan_shapes(problem, families, algorithm_.plan, algorithm_.name == "auto", context);
    }
    require_plan(context);
    return {{.offsets = {}, .max_load = max_load, .lower_bound = context.lower_bound},
            PackedColumn(context.best.offsets)};
  }

  void report(Bytes makespan, Bytes lower_bound) {
    if (options_.progress && makespan < reported_)
      options_.progress({reported_ = makespan, lower_bound});
  }

 private:
  bool must_stop() {
    if (!stopped_ && deadline_.has_passed()) stopped_ = true;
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
            .tuning = tuning_,
            .lower_bound = std::max(max_load, highest_pin)};
  }

  PackedPlan plan_jobs(const PackedProblem& problem, const PackedColumn& warm_start,
                       std::optional<Baselines>& baselines) {
    const Conversion conversion(problem);
    const Instance& instance = conversion.instance();
    PlanContext context{limits_for(problem, conversion.max_load()),
                        [&] { return conversion.big_rocks_order(); },
                        {}};
    if (!instance.alignments.empty()) {
      context.lower_bound = std::max(
          {context.lower_bound, jobs_bound(instance), alignment_bound(problem, {}).makespan});
    }
    if (!warm_start.empty()) context.offer(conversion.from_plan(warm_start));
    if (instance.size() == 0) context.offer({{}, 0});
    context.needs_plan = needs_plan_;
    if (algorithm_.name == "auto") context.baselines = &baselines.emplace(problem, context, false);
    if (!context.is_settled()) algorithm_.plan(instance, context);
    if (!needs_plan_ && !context.best.exists()) throw GaveUp{};
    require_plan(context);
    return {{.offsets = {}, .max_load = conversion.max_load(), .lower_bound = context.lower_bound},
            conversion.to_plan(context.best.offsets)};
  }

  PackedPlan plan_slots(const PackedProblem& problem, const PackedColumn& warm_start,
                        std::optional<Baselines>& baselines) {
    Chains chains(problem, tuning_.left_out != "chains");
    const Bytes to_beat = warm_start.empty() ? kMaxBytes : makespan_of(problem.jobs, warm_start);
    PackedPlan plan = plan_chains(problem, chains.problem(), to_beat, baselines);
    plan.offsets = plan.offsets.empty() ? PackedColumn(warm_start)
                                        : std::move(chains).spread(std::move(plan.offsets));
    return plan;
  }

  // The offsets are the chains'. There are none if it finds no plan below `to_beat`.
  PackedPlan plan_chains(const PackedProblem& problem, const PackedProblem& chains, Bytes to_beat,
                         std::optional<Baselines>& baselines) {
    const Timeline timeline(chains);
    PlanLimits limits = limits_for(problem, timeline.max_load());
    limits.lower_bound =
        std::max(limits.lower_bound, timeline.padded_max_load() - timeline.most_padding());
    const std::vector<Timeline::Kind>& kinds = timeline.kinds();
    if (std::ranges::adjacent_find(kinds, std::not_equal_to{}, &Timeline::Kind::alignment) !=
        kinds.end()) {
      limits.lower_bound =
          std::max(limits.lower_bound, alignment_bound(problem, timeline.peak_time()).makespan);
    }
    limits.baselines = &baselines.emplace(problem, limits, true);
    std::optional<PackedColumn> offsets;
    if (!limits.is_met_by(to_beat))
      offsets = plan_by_slots(timeline, problem.jobs.size(), to_beat, limits);
    return {{.offsets = {}, .max_load = timeline.max_load(), .lower_bound = limits.lower_bound},
            std::move(offsets).value_or(PackedColumn()),
            timeline.peak_time()};
  }

  const Options& options_;
  const Algorithm& algorithm_;
  const Deadline& deadline_;
  Tuning tuning_;
  bool needs_plan_;  // Or else even the first is given up at the deadline, by throwing GaveUp.
  ThreadLimit thread_limit_{options_.threads};
  std::atomic<bool> stopped_ = false;
  Bytes reported_ = kMaxBytes;
};

// Jobs of size 0 meet nothing, so the rest need not leave the methods for solid jobs.
PackedPlan plan_around_empty_jobs(Call& call, const PackedProblem& problem,
                                  const PackedColumn& warm_start) {
  PackedProblem rest{.start_address = problem.start_address};
  PackedColumn rest_of_warm_start;
  PackedColumn offsets(problem.jobs.size(), kNoOffset);
  for (const Pin& pin : problem.pins) offsets.set(pin.job, pin.offset);
  Bytes highest_empty = 0;
  for (JobIndex index = 0; index < offsets.size(); ++index) {
    const Job job = problem.jobs[index];
    if (job.size == 0) {
      if (offsets[index] == kNoOffset)
        offsets.set(index, Alignment{job.alignment}.padding_at(problem.start_address));
      highest_empty = std::max(highest_empty, offsets[index]);
      continue;
    }
    if (offsets[index] != kNoOffset)
      rest.pins.push_back({static_cast<JobIndex>(rest.jobs.size()), offsets[index]});
    rest.jobs.push_back(job);
    if (!warm_start.empty()) rest_of_warm_start.push_back(warm_start[index]);
  }
  PackedPlan result = call.plan_solid(rest, rest_of_warm_start);
  for (std::size_t index = 0, next = 0; index < offsets.size(); ++index) {
    if (problem.jobs[index].size > 0) offsets.set(index, result.offsets[next++]);
  }
  result.offsets = std::move(offsets);
  result.figures.lower_bound = std::max(result.figures.lower_bound, highest_empty);
  return result;
}

PackedPlan plan_any(Call& call, const PackedProblem& problem, const PackedColumn& warm_start) {
  if (problem.is_solid()) return call.plan_solid(problem, warm_start);
  if (problem.gaps.empty() && problem.links.empty())
    return plan_around_empty_jobs(call, problem, warm_start);
  return call.plan_shaped(problem, warm_start);
}

}  // namespace

std::optional<Bytes> big_rocks_makespan(const PackedProblem& problem, unsigned threads,
                                        const Deadline& deadline) try {
  if (deadline.has_passed()) return {};
  const Options options{.algorithm = "slff", .threads = threads};
  Call call(options, deadline, {}, false);
  return makespan_of(problem.jobs, plan_any(call, problem, {}).offsets);
} catch (const GaveUp&) {
  return {};
}

void set_makespan(Plan& figures, Bytes makespan, std::optional<Bytes> capacity) {
  assert(figures.max_load <= figures.lower_bound && figures.lower_bound <= makespan);
  figures.makespan = makespan;
  figures.optimal = makespan == figures.lower_bound;
  figures.fit = makespan <= capacity.value_or(kMaxBytes) ? Fit::Fits
                : figures.lower_bound > capacity         ? Fit::Impossible
                                                         : Fit::NotFound;
}

PackedPlan plan_packed(const PackedProblem& problem, const Options& options,
                       const Deadline& deadline, const PackedColumn& warm_start,
                       const Tuning& tuning) {
  assert(warm_start.empty() || warm_start.size() == problem.jobs.size());
  Call call(options, deadline, tuning);
  PackedPlan result = plan_any(call, problem, warm_start);
  Plan& figures = result.figures;
  set_makespan(figures, makespan_of(problem.jobs, result.offsets), options.capacity);
  call.report(figures.makespan, figures.lower_bound);
  return result;
}

}  // namespace idealloc
