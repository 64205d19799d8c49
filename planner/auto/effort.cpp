#include "planner/auto/effort.h"

#include <cmath>

#include "planner/instance/approximate.h"

namespace idealloc {
namespace {

constexpr Work kUsualBudget = 17'000'000'000;
constexpr Work kBudgetPerJob = 260;
constexpr Work kInputOutputPerJob = 1300;

// A gain counts if it is this share of the gap to the bound, and this one of the bound itself.
constexpr double kGainOfGap = 0.05;
constexpr double kGainOfBound = 1e-5;
// With a gap of this share or more, the whole budget may go by without a gain. Below, that stretch
// falls with the gap's square root, to the least. The exact search gains nothing until it succeeds.
constexpr double kGapWorthAll = 0.02;
constexpr double kGapWorthSearching = 0.002;
constexpr double kLeastStall = 0.1;

}  // namespace

Work default_budget(std::size_t jobs) {
  return std::max(kUsualBudget - std::min(kUsualBudget, kInputOutputPerJob * jobs),
                  kBudgetPerJob * jobs);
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

bool Effort::has_stalled(Bytes makespan, bool is_searched) {
  if (meter_.is_endless() || limits_.has_goal) return false;
  const Bytes bound = std::max<Bytes>(limits_.lower_bound, 1);
  if (milestone_ - makespan >
      std::max(scaled(makespan - bound, kGainOfGap), scaled(bound, kGainOfBound))) {
    milestone_ = makespan;
    spent_at_milestone_ = meter_.spent();
  }
  const double stall =
      std::sqrt(ratio(makespan - bound, bound) / (is_searched ? kGapWorthSearching : kGapWorthAll));
  return static_cast<double>(meter_.spent() - spent_at_milestone_) >
         std::max(stall, kLeastStall) * static_cast<double>(limits_.budget);
}

}  // namespace idealloc
