#include "planner/auto/automatic.h"

#include <memory>
#include <queue>

#include "planner/auto/strategies.h"
#include "planner/indexes/contour.h"
#include "planner/model/elementary.h"
#include "planner/model/parallel.h"
#include "planner/model/parts.h"
#include "planner/paper/heuristics.h"
#include "planner/portfolio/portfolio.h"

namespace idealloc {
namespace {

// A smaller part's portfolio is cheap to make again, and there may be millions.
constexpr JobIndex kWorthKeeping = 1000;
// Big-rocks-first has this share of the budget, which at its speed covers some 500,000 jobs.
constexpr Work kBigRocksShare = 16;
constexpr Work kBigRocksWorkPerJob = 2000;

class Automatic {
 public:
  Automatic(const Instance& instance, PlanContext& context)
      : instance_(instance),
        context_(context),
        offsets_(instance.size()),
        parts_(instance, offsets_),
        states_(parts_.all().size()),
        meter_(context.iterations || context.has_time_limit ? kUnlimitedWork : context.budget,
               context.interrupt),
        tasks_left_(context.iterations.value_or(UINT64_MAX) - 1) {}

  void run() {
    context_.lower_bound = std::max(context_.lower_bound, parts_.settled_height());
    in_parallel(states_.size(), [&](std::size_t part) { plan_first(part); });
    for (std::size_t part = 0; part < states_.size(); ++part) {
      context_.lower_bound = std::max(context_.lower_bound, states_[part].lower_bound);
      meter_.spend(states_[part].work);
      if (states_[part].top > goal()) highest_.emplace(states_[part].top, part);
    }
    while (!highest_.empty() && highest_.top().first > goal()) {
      if (highest_.top().first < context_.best.makespan)
        context_.report(highest_.top().first, context_.lower_bound);
      if (tasks_left_ == 0 || !meter_.spend(0) || meter_.exhausted() ||
          context_.lower_bound > context_.capacity)
        break;
      const std::size_t part = highest_.top().second;
      highest_.pop();
      improve(part);
      if (states_[part].top > goal()) highest_.emplace(states_[part].top, part);
    }
    for (std::size_t part = 0; part < states_.size(); ++part) close(part);
    const bool overflowed = !highest_.empty() && highest_.top().first == kMaxBytes;
    if (!overflowed) context_.offer(placement_of(instance_, std::move(offsets_)));
  }

 private:
  struct State {
    Bytes top = 0;
    Bytes lower_bound = 0;
    Work work = 0;
    std::unique_ptr<Portfolio> portfolio;  // While it is there, it has the part's plan.
  };

  Bytes goal() const {
    return std::min(std::max(context_.goal, context_.lower_bound), kMaxBytes - 1);
  }

  void write(const Part& part, const Placement& placement) {
    const std::span<const JobIndex> jobs = parts_.jobs_of(part);
    for (std::size_t at = 0; at < placement.offsets.size(); ++at)
      offsets_[jobs[at]] = saturating_add(part.floor, placement.offsets[at]);
  }

  // The part's jobs in the order that a plan of the whole has them, which is no higher than there.
  Placement read(const Part& part, const Instance& own, const Offsets& whole) const {
    Offsets offsets;
    for (const JobIndex job : parts_.jobs_of(part)) offsets.push_back(whole[job]);
    return settle(own, std::move(offsets));
  }

  // Most parts lie so far below the peak that they can simply be stacked.
  bool stack(const Part& part, State& state) {
    if (part.obstacles_end > part.obstacles_begin) return false;
    state.top = part.floor;
    for (const JobIndex job : parts_.jobs_of(part)) {
      offsets_[job] = instance_.align(job, state.top);
      state.top = saturating_add(offsets_[job], instance_.items[job].size);
      if (state.top > goal()) return false;
    }
    return true;
  }

  void open(std::size_t index, Instance own) {
    states_[index].portfolio = std::make_unique<Portfolio>(
        std::move(own), kOriginal, all_strategies(), context_.random.fork(index));
  }

  void close(std::size_t index) {
    if (const auto portfolio = std::move(states_[index].portfolio))
      write(parts_.all()[index], portfolio->best());
  }

  void update(std::size_t index) {
    State& state = states_[index];
    const Bytes floor = parts_.all()[index].floor;
    state.top = saturating_add(floor, state.portfolio->best().makespan);
    state.lower_bound = saturating_add(floor, state.portfolio->lower_bound());
  }

  void plan_first(std::size_t index) {
    const Part& part = parts_.all()[index];
    State& state = states_[index];
    if (stack(part, state)) return;
    Instance own = parts_.instance_of(part);
    if (const auto optimal = place_elementary(own)) {
      write(part, *optimal);
      state.top = state.lower_bound = saturating_add(part.floor, optimal->makespan);
      return;
    }
    open(index, std::move(own));
    Portfolio& portfolio = *state.portfolio;
    Meter meter = endless_meter();
    portfolio.make_first_plan(meter);
    if (context_.best.exists())
      portfolio.offer(read(part, portfolio.instance(), context_.best.offsets));
    state.work = meter.spent();
    update(index);
    if (state.top <= goal() || portfolio.instance().size() < kWorthKeeping) close(index);
  }

  void improve(std::size_t index) {
    const Part& part = parts_.all()[index];
    State& state = states_[index];
    if (!state.portfolio) {
      open(index, parts_.instance_of(part));
      if (state.top != kMaxBytes)
        state.portfolio->offer(read(part, state.portfolio->instance(), offsets_));
      meter_.spend(5000 + 300 * Work{state.portfolio->instance().size()});
    }
    const Bytes own_goal = goal() - part.floor;
    if (!state.portfolio->reached(own_goal))
      tasks_left_ -= state.portfolio->run_round(own_goal, tasks_left_, meter_);
    update(index);
    context_.lower_bound = std::max(context_.lower_bound, state.lower_bound);
    if (state.top <= goal()) close(index);
  }

  const Instance& instance_;
  PlanContext& context_;
  Offsets offsets_;
  Parts parts_;
  std::vector<State> states_;
  std::priority_queue<std::pair<Bytes, std::size_t>> highest_;
  Meter meter_;
  std::uint64_t tasks_left_;
};

}  // namespace

void plan_automatically(const Instance& instance, PlanContext& context) {
  Automatic(instance, context).run();
  // It rarely wins, so it comes last, and ends as soon as it is no better.
  const Work allowance = context.budget / kBigRocksShare;
  if (context.is_settled() || context.iterations == 1U ||
      instance.size() > allowance / kBigRocksWorkPerJob)
    return;
  Meter meter(allowance, context.interrupt);
  if (meter.spend(0))
    context.offer(big_rocks_first(instance, context)(context.random, context.best.makespan, meter));
}

}  // namespace idealloc
