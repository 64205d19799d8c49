#include "planner/strategies/portfolio.h"

#include <atomic>
#include <cassert>

#include "core/system/parallel.h"
#include "planner/instance/approximate.h"
#include "planner/instance/bounds.h"
#include "planner/strategies/ranked_pass.h"
#include "planner/tuning.h"

namespace idealloc {

Bytes Incumbent::aim(double share) const {
  assert(goal < best.makespan && step > 0);
  const Bytes steps = scaled(best.makespan - goal, share) / step;
  return std::max(goal, best.makespan - std::max<Bytes>(steps, 1) * step);
}

namespace {

constexpr Work kPassWorkPerJob = 500;

Work pass_work(const Instance& instance) { return kPassWorkPerJob * instance.size(); }

// The indexes of a large instance outgrow the processor's caches, so each step takes longer.
Work with_cache_misses(Work work, const Instance& instance) {
  constexpr Work kJobsThatFit = 130'000;
  constexpr Work kMostSlowing = 3;
  return work * std::clamp<Work>(instance.size(), kJobsThatFit, kMostSlowing * kJobsThatFit) /
         kJobsThatFit;
}

}  // namespace

Portfolio::Portfolio(Instance instance, Origin origin, Strategies strategies, Random random)
    : instance_(std::move(instance)),
      indexed_(instance_),
      strategies_(strategies),
      random_(random),
      step_(makespan_step(instance_)),
      lower_bound_(jobs_bound(instance_)),
      slice_(std::max<Work>(2 * pass_work(instance_), 20'000)) {
  for (const Strategy& strategy : strategies) {
    double share = (strategy.origins & origin) != 0 ? strategy.share(indexed_) : 0;
    if (share > 0) accounts_.push_back({&strategy, share});
  }
}

void Portfolio::make_first_plan(Meter& meter) {
  // The later ranks are for sizes so huge that a plan's addresses overflow.
  for (const FixedRank rank :
       {FixedRank::Longest, FixedRank::EarliestStart, FixedRank::LatestEnd}) {
    if (!best_.exists())
      offer(
          ranked_pass(indexed_, fixed_ranking(indexed_, rank), Focus::Anywhere, kMaxBytes, meter));
  }
}

void Portfolio::offer(Placement placement) {
  assert(!placement.exists() || placement.offsets.size() == instance_.size());
  if (placement.makespan < best_.makespan) best_ = std::move(placement);
}

// A strategy with no worker to spare gives its first a longer task.
std::vector<Portfolio::Task> Portfolio::schedule(std::uint64_t tasks_wanted, Work slice) {
  assert(!accounts_.empty());
  std::vector<Task> tasks;
  std::vector<double> turns;
  std::vector<unsigned> busy(accounts_.size());
  for (const Account& account : accounts_) turns.push_back(account.turn);
  for (; tasks_wanted > 0; --tasks_wanted) {
    const auto next = static_cast<std::size_t>(std::ranges::min_element(turns) - turns.begin());
    Account& account = accounts_[next];
    turns[next] += static_cast<double>(slice) / account.weight();
    if (busy[next] == account.strategy->max_workers) {
      Task* shortest = nullptr;
      for (Task& task : tasks) {
        if (task.account == &account &&
            (shortest == nullptr || task.allowance < shortest->allowance))
          shortest = &task;
      }
      shortest->allowance += slice;
      continue;
    }
    const unsigned number = busy[next]++;
    if (number == account.workers.size()) {
      account.workers.push_back(account.strategy->make_worker(
          {strategies_, indexed_, number, random_.fork(next).fork(number)}));
    }
    tasks.push_back({&account, account.workers[number].get(), slice});
  }
  std::ranges::stable_sort(tasks, std::greater{}, &Task::allowance);
  return tasks;
}

// The first task that reaches the goal wins, and stops those after it. They do not count, since how
// far they got is a matter of timing.
std::uint64_t Portfolio::run(std::vector<Task> tasks, Bytes goal, Meter& meter) {
  const Incumbent incumbent{best_, std::max(goal, lower_bound_), step_, rounds_++};
  std::atomic<std::size_t> next = 0;
  std::atomic<std::size_t> counted = tasks.size();
  const auto take_tasks = [&](std::size_t) {
    for (std::size_t index = 0; (index = next++) < counted;) {
      const Interrupt interrupt = [&] { return index >= counted || meter.interrupt()(); };
      Meter task_meter(tasks[index].allowance, interrupt);
      if (task_meter.spend(1000))
        tasks[index].improvement = tasks[index].worker->work(incumbent, task_meter);
      tasks[index].spent = tasks[index].account->strategy->is_local
                               ? task_meter.spent()
                               : with_cache_misses(task_meter.spent(), instance_);
      if (tasks[index].improvement.placement.makespan > incumbent.goal) continue;
      for (std::size_t seen = counted;
           seen > index + 1 && !counted.compare_exchange_weak(seen, index + 1);)
        continue;
    }
  };
  parallel_for(tasks.size(), take_tasks);
  tasks.resize(counted);

  apply_patches(tasks);
  Work all = 0;
  Work longest = 0;
  for (Task& task : tasks) {
    all += task.spent;
    longest = std::max(longest, task.spent);
    take(task);
  }
  // The budget is one of time on two cores, so a core that waits for the other counts too.
  meter.spend(tasks.size() > 1 ? std::max(all, 2 * longest) : all);
  return tasks.size();
}

// Patches refer to the plan that the round began with, so of two that meet, only the lower applies.
void Portfolio::apply_patches(const std::vector<Task>& tasks) {
  std::vector<const Patch*> patches;
  for (const Task& task : tasks) {
    if (!task.improvement.patch.jobs.empty()) patches.push_back(&task.improvement.patch);
  }
  if (patches.empty()) return;
  std::ranges::stable_sort(patches, {}, &Patch::top);
  std::vector<Span> changed;
  for (const Patch* patch : patches) {
    if (std::ranges::any_of(changed, [&](Span span) { return span.meets(patch->window); }))
      continue;
    changed.push_back(patch->window);
    for (std::size_t at = 0; at < patch->jobs.size(); ++at)
      best_.offsets[patch->jobs[at]] = patch->offsets[at];
  }
  best_ = placement_of(instance_, std::move(best_.offsets));
}

void Portfolio::take(Task& task) {
  Account& account = *task.account;
  Improvement& improvement = task.improvement;
  account.turn +=
      static_cast<double>(improvement.futile ? std::max(task.spent, task.allowance) : task.spent) /
      account.weight();
  const bool improved =
      improvement.placement.makespan < best_.makespan || !improvement.patch.jobs.empty();
  account.success += improved ? 0.3 * (1 - account.success) : -0.1 * account.success;
  if (improvement.futile) account.share = std::max(account.share / 4, 1e-6);
  lower_bound_ = std::max(lower_bound_, improvement.lower_bound);
  offer(std::move(improvement.placement));
  assert(lower_bound_ <= best_.makespan);
}

std::uint64_t Portfolio::run_round(Bytes goal, std::uint64_t max_tasks, Meter& meter) {
  assert(!reached(goal) && max_tasks > 0);
  const std::uint64_t affordable = std::min(Tuning::kMostWorkOfRound, meter.left()) / slice_;
  const std::uint64_t tasks_wanted = std::clamp<std::uint64_t>(
      std::min(affordable, 2 + rounds_) / 2 * 2, 2, Tuning::kMostTasksInRound);
  const Work slice = slice_;
  if (slice_ < Tuning::kMostWorkOfTask) slice_ += slice_ / 4;
  return run(schedule(std::min(tasks_wanted, max_tasks), slice), goal, meter);
}

void Portfolio::improve(Bytes goal, Meter& meter) {
  while (!meter.exhausted() && !reached(goal)) {
    run(schedule(1, std::min(slice_, meter.left())), goal, meter);
    if (slice_ < Tuning::kMostWorkOfTask / 4) slice_ += slice_ / 16;
  }
}

}  // namespace idealloc
