#include "planner/auto/effort.h"

#include <cmath>

#include "planner/instance/approximate.h"
#include "planner/tuning.h"

namespace idealloc {

Work default_budget(std::size_t jobs) {
  return std::max(
      Tuning::kUsualBudget - std::min(Tuning::kUsualBudget, Tuning::kInputOutputPerJob * jobs),
      Tuning::kLeastBudgetPerJob * jobs);
}

Effort::Effort(const PlanLimits& limits)
    : limits_(limits),
      meter_(limits.iterations || limits.has_time_limit ? kUnlimitedWork : limits.budget,
             limits.interrupt),
      tasks_left_(limits.iterations.value_or(UINT64_MAX) - 1) {}

bool Effort::has_more(Bytes makespan) {
  return !limits_.is_met_by(makespan) && limits_.lower_bound <= limits_.capacity &&
         tasks_left_ > 0 && meter_.spend(0) && !meter_.exhausted();
}

bool Effort::is_close_enough(Bytes makespan, std::size_t jobs) {
  if (meter_.is_endless() || limits_.has_goal ||
      ratio(makespan - limits_.lower_bound, limits_.lower_bound) > Tuning::kCloseEnough)
    return false;
  const Work parts = jobs > Tuning::kFewSlots ? Tuning::kMomentsInBudget : Tuning::kTurnsInBudget;
  stop_at_ = std::min(stop_at_, meter_.spent() + limits_.budget / parts);
  return meter_.spent() >= stop_at_;
}

bool Effort::has_stalled(Bytes makespan, bool is_searched) {
  if (meter_.is_endless() || limits_.has_goal) return false;
  const Bytes bound = std::max<Bytes>(limits_.lower_bound, 1);
  if (milestone_ - makespan > std::max(scaled(makespan - bound, Tuning::kProgressOfGap),
                                       scaled(bound, Tuning::kProgressOfBound))) {
    milestone_ = makespan;
    spent_at_milestone_ = meter_.spent();
  }
  const double stall =
      std::sqrt(ratio(makespan - bound, bound) /
                (is_searched ? Tuning::kGapWorthExactSearch : Tuning::kGapWorthWholeBudget));
  return static_cast<double>(meter_.spent() - spent_at_milestone_) >
         std::max(stall, Tuning::kLeastWaitForProgress) * static_cast<double>(limits_.budget);
}

}  // namespace idealloc
