#include "planner/auto/automatic.h"

#include <numeric>

#include "planner/auto/baselines.h"
#include "planner/auto/large_first.h"
#include "planner/auto/strategies.h"
#include "planner/instance/bounds.h"
#include "planner/paper/heuristics.h"
#include "planner/strategies/search.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

void plan_parts(const Instance& instance, PlanContext& context) {
  const std::vector<Strategy> strategies = all_strategies(context.tuning);
  const bool is_searched = Search::suits(instance);
  Effort effort(context);
  Meter first = endless_meter();
  LargeFirstPlanner planner(instance, strategies, context.random,
                            std::max(context.goal, context.lower_bound), context.best, first, false,
                            context.tuning);
  effort.meter().spend(first.spent());
  for (;;) {
    context.lower_bound = std::max(context.lower_bound, planner.lower_bound());
    if (planner.is_done()) break;
    if (planner.makespan() < context.best.makespan)
      context.report(planner.makespan(), context.lower_bound);
    if (!effort.has_more(planner.makespan()) || effort.has_stalled(planner.makespan(), is_searched))
      break;
    if ((!is_searched && effort.is_close_enough(planner.makespan(), instance.size())) ||
        (context.baselines != nullptr &&
         context.baselines->outdo(planner.makespan(), effort.meter())))
      break;
    planner.improve(effort);
  }
  context.offer(planner.placement());
}

}  // namespace

void plan_automatically(const Instance& instance, PlanContext& context) {
  plan_parts(instance, context);
  // Big-rocks-first rarely wins, so it comes last, and gives up as soon as it passes the best plan.
  const Work allowance = context.budget / Tuning::kBudgetDivisorForBigRocks;
  if (context.is_settled() || context.iterations == 1U ||
      (context.baselines != nullptr && context.baselines->is_queue()) ||
      instance.size() > allowance / kBigRocksWorkPerJob)
    return;
  Meter meter(allowance, context.interrupt);
  const Bytes cutoff =
      std::min(context.best.makespan,
               context.baselines != nullptr ? context.baselines->makespan() : kMaxBytes);
  if (meter.spend(0))
    context.offer(big_rocks_first(instance, context)(context.random, cutoff, meter));
}

namespace {

constexpr std::ptrdiff_t kMostFullSections = 1000;

// Its offset 0 is the first aligned offset of the original, which is `lead`.
struct Padded {
  Instance instance;
  Bytes lead = 0;
  Bytes most_padding = 0;
};

std::optional<Padded> pad(const Instance& instance) {
  Bytes unit = 0;
  for (const Bytes alignment : instance.alignments) unit = std::gcd(unit, alignment);
  if (unit <= 1) return {};
  const auto round_up = [unit](Bytes bytes) {
    return saturating_add(bytes, (unit - bytes % unit) % unit);
  };
  const auto excess = static_cast<Bytes>(instance.base % static_cast<std::uint64_t>(unit));
  Padded padded{instance, round_up(excess) - excess};
  padded.instance.base += static_cast<std::uint64_t>(padded.lead);
  Bytes total = padded.lead;
  for (FreeJob& buffer : padded.instance.jobs) {
    padded.most_padding = std::max(padded.most_padding, round_up(buffer.size) - buffer.size);
    buffer.size = round_up(buffer.size);
    total = saturating_add(total, buffer.size);
  }
  for (Outline& outline : padded.instance.outlines) {
    if (outline.phase % unit != 0) return {};
    for (Obstacle& piece : outline.pieces) {
      padded.most_padding = std::max(padded.most_padding, round_up(piece.high) - piece.high);
      piece = {piece, piece.low - piece.low % unit, round_up(piece.high)};
    }
  }
  for (Obstacle& obstacle : padded.instance.obstacles) {
    obstacle.low -= padded.lead;
    if (obstacle.low < 0 || obstacle.low % unit != 0) return {};
    obstacle.high = round_up(obstacle.high - padded.lead);
    total = saturating_add(total, obstacle.high);
  }
  if (total == kMaxBytes || (padded.lead == 0 && padded.most_padding == 0)) return {};
  drop_implied_alignments(padded.instance);
  return padded;
}

Offsets shifted(Offsets offsets, Bytes by) {
  for (Bytes& offset : offsets) offset = saturating_add(offset, by);
  return offsets;
}

// Returns whether the padded instance is solved, as well as it can or need be.
bool plan_padded(const Instance& instance, const Padded& padded, PlanContext& context) {
  const Bytes lead = padded.lead;
  PlanContext inner = context;
  inner.goal = std::max(context.goal, context.lower_bound) - lead;
  inner.capacity = saturating_add(context.capacity, padded.most_padding) - lead;
  inner.lower_bound = jobs_bound(padded.instance);
  inner.report = [&](Bytes makespan, Bytes) {
    context.report(saturating_add(makespan, lead), context.lower_bound);
  };
  if (context.best.exists())
    inner.best = placement_of(padded.instance, shifted(context.best.offsets, -lead));
  plan_automatically(padded.instance, inner);
  context.lower_bound =
      std::max(context.lower_bound, saturating_add(inner.lower_bound, lead) - padded.most_padding);
  if (inner.best.exists()) context.offer(placement_of(instance, shifted(inner.best.offsets, lead)));
  return inner.is_settled();
}

// For each section at the greatest load, a live job to lie on top, such that the least of their
// paddings is as large as it can be. Empty if this simple choice finds none.
Order choose_top_jobs(const Instance& instance, const Instance& padded) {
  const std::vector<Bytes> loads = section_loads(padded.jobs, padded.sections);
  const Bytes max_load = std::ranges::max(loads);
  if (std::ranges::count(loads, max_load) > kMostFullSections) return {};
  const auto padding = [&](JobIndex job) {
    return padded.jobs[job].size - instance.jobs[job].size;
  };
  const Order by_padding = order_by(padded.size(), [&](JobIndex job) { return -padding(job); });
  Order top;
  for (Section section = 0, free_from = 0; section < padded.sections; ++section) {
    if (loads[section] < max_load || section < free_from) continue;
    const auto job = std::ranges::find_if(by_padding, [&](JobIndex one) {
      return padded.jobs[one].covers(section) && padded.jobs[one].first >= free_from;
    });
    if (job == by_padding.end()) return {};
    top.push_back(*job);
    free_from = padded.jobs[*job].end;
  }
  return top;
}

// The padded plan is at its max load. All that can be gained is the padding of the jobs on top, so
// those with the most are fixed there, and the others are planned anew to stay lower.
void plan_under_top_jobs(const Instance& instance, const Padded& padded, PlanContext& context) {
  const Instance& whole = padded.instance;
  if (!whole.is_plain() || whole.is_shaped()) return;
  const Order top = choose_top_jobs(instance, whole);
  Order others = identity_order(whole.size());
  std::erase_if(others, [&](JobIndex job) { return std::ranges::count(top, job) > 0; });
  if (top.empty() || others.empty()) return;
  const Bytes height = jobs_bound(whole);
  Offsets offsets(whole.size());
  Instance rest = select_jobs(whole, others);
  for (const JobIndex job : top) {
    offsets[job] = height - whole.jobs[job].size;
    rest.obstacles.push_back({whole.jobs[job], offsets[job], height});
  }
  std::ranges::sort(rest.obstacles, {}, &Obstacle::low);
  recut_sections(rest);
  PlanContext inner{context, [&] { return identity_order(rest.size()); }, {}};
  inner.goal = inner.capacity = height - 1;
  inner.lower_bound = 0;
  inner.baselines = nullptr;
  inner.budget /= Tuning::kBudgetDivisorForPadding;
  inner.has_goal = true;
  inner.has_time_limit = false;
  inner.report = [](Bytes, Bytes) {};
  plan_automatically(rest, inner);
  if (!inner.best.exists()) return;
  for (JobIndex at = 0; at < others.size(); ++at) offsets[others[at]] = inner.best.offsets[at];
  context.offer(placement_of(instance, shifted(std::move(offsets), padded.lead)));
}

}  // namespace

void plan_padded_first(const Instance& instance, PlanContext& context) {
  if (const auto padded = pad(instance)) {
    const bool solved = plan_padded(instance, *padded, context);
    if (solved && !context.is_settled() && context.iterations != 1U && !context.interrupt() &&
        context.best.makespan <= saturating_add(jobs_bound(padded->instance), padded->lead))
      plan_under_top_jobs(instance, *padded, context);
    if (context.is_settled() || (context.best.exists() && (!solved || context.interrupt()))) return;
    const bool capacity_is_open = context.best.makespan > context.capacity;
    if (!capacity_is_open) context.budget /= Tuning::kBudgetDivisorForPadding;
    if (instance.size() > 20'000 && context.best.exists() && !capacity_is_open) return;
  }
  plan_automatically(instance, context);
}

}  // namespace idealloc
