#include "planner/auto/large_first.h"

#include <bit>

#include "planner/indexes/fit_index.h"
#include "planner/instance/approximate.h"

namespace idealloc {

Order large_jobs(const Instance& instance, double share, bool is_tight_plan) {
  // Areas fall into classes, four to a doubling: by a float's sign, exponent and next two bits.
  const auto class_of = [](const FreeJob& job) {
    return std::bit_cast<std::uint32_t>(job.area()) >> 21;
  };
  const std::vector<Bytes> loads = total_loads(instance);
  const Bytes max_load = std::ranges::max(loads);
  const Bytes largest = scaled(max_load, share / 10);
  std::vector<double> areas(2048);
  double area = 0;
  double lengths = 0;
  for (const FreeJob& job : instance.jobs) {
    area += job.area();
    lengths += static_cast<double>(job.area()) * job.length();
    if (job.size <= largest) areas[class_of(job)] += job.area();
  }
  std::size_t classes = 0;
  for (double left = share * area; classes < areas.size() && areas[classes] <= left; ++classes)
    left -= areas[classes];

  const std::vector<bool> is_tight = live_in_any(
      instance, sections_above(loads, is_tight_plan ? scaled(max_load, 1 - share / 5) : max_load));
  // In a tight plan, a hole seldom lasts longer than a quarter of the usual lifetime.
  const double longest = is_tight_plan ? lengths / area / 4 : instance.sections;
  Order jobs = identity_order(instance.size());
  std::erase_if(jobs, [&](JobIndex job) {
    const FreeJob& buffer = instance.jobs[job];
    return buffer.size <= largest && buffer.length() <= longest && class_of(buffer) < classes &&
           !is_tight[job];
  });
  return jobs;
}

LargeFirstPlanner::LargeFirstPlanner(const Instance& instance, Strategies strategies, Random random,
                                     Bytes goal, const Placement& start, Meter& meter,
                                     bool may_wait, const Tuning& tuning)
    : instance_(instance),
      strategies_(strategies),
      random_(random),
      goal_(goal),
      may_leave_out_(instance.size() > Tuning::kFewSlots && !instance.is_shaped() &&
                     tuning.left_out != "large-first") {
  if (may_leave_out_ && may_wait) {
    Order jobs = large_jobs(instance, Tuning::kFillerShare, true);
    if (jobs.size() <= instance.size() / 2) plan_only(std::move(jobs), meter);
  }
  if (!planner_) planner_.emplace(instance, strategies, random, goal, start, meter);
}

void LargeFirstPlanner::plan_only(Order jobs, Meter& meter) {
  if (planner_) lower_bound_ = lower_bound(), fitted_ = placement();
  planner_.reset();
  large_ = std::move(jobs);
  part_ = large_.empty() ? Instance{} : with_only(instance_, large_);
  fitted_around_ = kMaxBytes;
  planner_.emplace(large_.empty() ? instance_ : part_, strategies_, random_, goal_,
                   large_.empty() ? fitted_ : Placement{}, meter);
}

void LargeFirstPlanner::improve(Effort& effort) {
  Meter first = endless_meter();
  const double share = std::min(ratio(planner_->makespan() - goal_, goal_) / 2, 0.1);
  if (std::exchange(may_leave_out_, false) && share > Tuning::kFillerShare) {
    Order jobs = large_jobs(instance_, share, false);
    if (!jobs.empty() && jobs.size() <= (large_.empty() ? instance_.size() : large_.size()) / 4)
      plan_only(std::move(jobs), first);
  }
  if (large_.empty()) return planner_->improve(effort);

  const Work until = effort.meter().spent() + Tuning::kTurnWorkPerSlot * instance_.size();
  const auto can_go_on = [&] {
    return !planner_->is_done() && effort.has_more(planner_->makespan());
  };
  while (effort.meter().spent() < until && can_go_on()) planner_->improve(effort);
  if (planner_->makespan() < std::min(fitted_around_, fitted_.makespan)) fit_small(effort.meter());
  const bool small_waste_more =
      !can_go_on() || fitted_.makespan - fitted_around_ > fitted_around_ - goal_;
  if (small_waste_more && !is_done() && effort.has_more(fitted_.makespan)) plan_only({}, first);
  effort.meter().spend(first.spent());
}

// It ignores interrupts while there is no plan.
void LargeFirstPlanner::fit_small(Meter& account) {
  const Placement large = planner_->placement();
  fitted_around_ = large.makespan;
  Meter meter = fitted_.exists() ? Meter(kUnlimitedWork, account.interrupt()) : endless_meter();
  Placement all = fit_the_rest(instance_, large_, large.offsets, fitted_.makespan, meter);
  account.spend(Tuning::kSlownessOfFirstFit * meter.spent());
  if (all.makespan < fitted_.makespan) fitted_ = std::move(all);
}

}  // namespace idealloc
