#include "planner/auto/parts_planner.h"

#include <cassert>
#include "core/system/parallel.h"
#include "planner/indexes/contour.h"
#include "planner/indexes/fit_index.h"
#include "planner/instance/elementary.h"

namespace idealloc {
namespace {

// A smaller part's portfolio is cheap to make again, and there may be millions.
constexpr JobIndex kWorthKeeping = 1000;

}  // namespace

PartsPlanner::PartsPlanner(const Instance& instance, Strategies strategies, Random random,
                           Bytes goal, const Placement& start, Meter& meter)
    : instance_(instance),
      strategies_(strategies),
      random_(random),
      goal_(goal),
      offsets_(instance.size()),
      parts_(instance, offsets_),
      lower_bound_(parts_.settled_height()),
      states_(parts_.all().size()) {
  parallel_for(states_.size(),
               [&](std::size_t part) { plan_first(part, start, meter.interrupt()); });
  for (std::size_t part = 0; part < states_.size(); ++part) {
    lower_bound_ = std::max(lower_bound_, states_[part].lower_bound);
    meter.spend(states_[part].work);
    if (states_[part].top > this->goal()) highest_.emplace(states_[part].top, part);
  }
}

Placement PartsPlanner::placement() const {
  if (makespan() == kMaxBytes) return {};
  Offsets offsets = offsets_;
  for (std::size_t part = 0; part < states_.size(); ++part) {
    if (states_[part].portfolio)
      write(parts_.all()[part], states_[part].portfolio->best(), offsets);
  }
  return placement_of(instance_, std::move(offsets));
}

void PartsPlanner::write(const Part& part, const Placement& placement, Offsets& whole) const {
  const std::span<const JobIndex> jobs = parts_.jobs_of(part);
  for (std::size_t at = 0; at < placement.offsets.size(); ++at)
    whole[jobs[at]] = saturating_add(part.floor, placement.offsets[at]);
}

// The part's jobs in the order that a plan of the whole has them, which is no higher than there.
Placement PartsPlanner::read(const Part& part, const Instance& of_part,
                             const Offsets& whole) const {
  Offsets offsets;
  for (const JobIndex job : parts_.jobs_of(part)) offsets.push_back(whole[job]);
  if (!of_part.is_shaped()) return settle(of_part, std::move(offsets));
  if (std::ranges::min(offsets) >= part.floor) {
    for (Bytes& offset : offsets) offset -= part.floor;
    return placement_of(of_part, std::move(offsets));
  }
  Meter meter = endless_meter();
  return fit_in_order(of_part, order_by(of_part.size(), [&](JobIndex job) { return offsets[job]; }),
                      FitRule::First, kMaxBytes, meter);
}

// Most parts lie so far below the peak that they can simply be stacked.
bool PartsPlanner::stack(const Part& part, State& state) {
  if (part.obstacles_end > part.obstacles_begin) return false;
  state.top = part.floor;
  for (const JobIndex job : parts_.jobs_of(part)) {
    offsets_[job] = instance_.align(job, state.top);
    state.top = saturating_add(offsets_[job], instance_.jobs[job].size);
    if (state.top > goal()) return false;
  }
  return true;
}

void PartsPlanner::open(std::size_t index, Instance of_part) {
  states_[index].portfolio =
      std::make_unique<Portfolio>(std::move(of_part), kOriginal, strategies_, random_.fork(index));
}

void PartsPlanner::close(std::size_t index) {
  if (const auto portfolio = std::move(states_[index].portfolio))
    write(parts_.all()[index], portfolio->best(), offsets_);
}

void PartsPlanner::update(std::size_t index) {
  assert(states_[index].portfolio != nullptr);
  State& state = states_[index];
  const Bytes floor = parts_.all()[index].floor;
  state.top = saturating_add(floor, state.portfolio->best().makespan);
  state.lower_bound = saturating_add(floor, state.portfolio->lower_bound());
}

void PartsPlanner::plan_first(std::size_t index, const Placement& start,
                              const Interrupt& interrupt) {
  const Part& part = parts_.all()[index];
  State& state = states_[index];
  if (stack(part, state)) return;
  Instance of_part = parts_.instance_of(part);
  if (const auto optimal = place_elementary(of_part)) {
    write(part, *optimal, offsets_);
    state.top = state.lower_bound = saturating_add(part.floor, optimal->makespan);
    return;
  }
  open(index, std::move(of_part));
  Portfolio& portfolio = *state.portfolio;
  Meter meter(kUnlimitedWork, interrupt);
  portfolio.make_first_plan(meter);
  if (start.exists()) portfolio.offer(read(part, portfolio.instance(), start.offsets));
  state.work = meter.spent();
  update(index);
  if (state.top <= goal() || portfolio.instance().size() < kWorthKeeping) close(index);
}

void PartsPlanner::improve(Effort& effort) {
  assert(!is_done());
  const std::size_t index = highest_.top().second;
  highest_.pop();
  const Part& part = parts_.all()[index];
  State& state = states_[index];
  if (!state.portfolio) {
    open(index, parts_.instance_of(part));
    if (state.top != kMaxBytes)
      state.portfolio->offer(read(part, state.portfolio->instance(), offsets_));
    effort.meter().spend(5000 + 300 * Work{state.portfolio->instance().size()});
  }
  const Bytes part_goal = goal() - part.floor;
  if (!state.portfolio->reached(part_goal) && effort.tasks_left() > 0)
    effort.count_tasks(state.portfolio->run_round(part_goal, effort.tasks_left(), effort.meter()));
  update(index);
  lower_bound_ = std::max(lower_bound_, state.lower_bound);
  if (state.top <= goal()) return close(index);
  highest_.emplace(state.top, index);
}

}  // namespace idealloc
