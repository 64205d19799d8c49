#include "planner/auto/baselines.h"

#include "core/system/parallel.h"
#include "planner/auto/long_problem.h"
#include "planner/indexes/fit_index.h"
#include "planner/instance/approximate.h"
#include "planner/instance/conversion.h"

namespace idealloc {

Baselines::Baselines(const PackedProblem& problem, const PlanLimits& limits, bool is_long)
    : problem_(problem), limits_(limits), is_long_(is_long) {}

bool Baselines::outdo(Bytes makespan, Meter& account) {
  if (makespan == kMaxBytes) return false;
  const bool has_had_trial = account.spent() >= limits_.budget / Tuning::kFirstTurnsInBudget;
  const auto is_far_lower = [&](double factor) {
    return waste_of(makespan_) * factor < waste_of(makespan);
  };
  // A user who has said when to stop gets more of both, for as long as the sweeps lead.
  const bool is_default = !limits_.has_goal && !account.is_endless();
  const double least_waste = has_had_trial && problem_.jobs.size() <= Tuning::kVeryLongProblem
                                 ? Tuning::kWasteAfterTrial
                                 : Tuning::kWasteOfPoorStart;
  if (rounds_ == 0 && waste_of(makespan) >= least_waste) {
    run_sweeps(makespan, std::min(Tuning::kSweepWorkPerJob * problem_.jobs.size(),
                                  limits_.budget / Tuning::kTurnsInBudget));
  } else if (!is_default && has_had_trial && is_far_lower(1) &&
             account.spent() / 2 > last_round_at_) {
    run_sweeps(makespan, (last_round_at_ = account.spent()) / 2);
  }
  is_queue_ =
      is_queue_ ||
      (is_default && is_far_lower(Tuning::kLeadThatStopsSearch * Tuning::kLeadThatStopsSearch));
  if (has_had_trial && rounds_ > 0) run_big_rocks(makespan, account);
  return is_queue_ || limits_.is_met_by(makespan_) ||
         (is_default && has_had_trial && is_far_lower(Tuning::kLeadThatStopsSearch));
}

void Baselines::finish(Bytes makespan) {
  Meter account(kUnlimitedWork, limits_.interrupt);
  if (limits_.iterations != 1U && !limits_.is_met_by(makespan) &&
      waste_of(makespan) > Tuning::kCloseEnough && account.spend(0))
    run_big_rocks(makespan, account);
}

double Baselines::waste_of(Bytes makespan) const {
  return ratio(makespan - limits_.lower_bound, limits_.lower_bound);
}

// Two sweeps run side by side, on different choices. The first is a ring, if the jobs are a queue.
void Baselines::run_sweeps(Bytes cutoff, Work work) {
  ++rounds_;
  // A sweep adds the start address to its offsets.
  if (limits_.tuning.left_out == "sweeps" || problem_.start_address > kMaxBytes / 2 ||
      problem_.jobs.size() <= Tuning::kLeastJobsOfLongRun || !problem_.pins.empty() ||
      !is_far_from_overflow(problem_))
    return;
  cutoff = std::min(cutoff, makespan_);
  const Bytes goal = std::max(limits_.goal, limits_.lower_bound);
  const SweepPlanner planner(problem_);
  std::array<Placement, 2> results;
  parallel_for(results.size(), [&](std::size_t at) {
    Meter meter(work, limits_.interrupt);
    if (at == 0 && rounds_ == 1) results[at] = planner.as_ring(goal, cutoff, meter);
    if (!results[at].exists())
      results[at] =
          planner.by_neighbours(goal, cutoff, limits_.random.fork(2 * rounds_ + at), meter);
  });
  const Placement& best = results[results[1].makespan < results[0].makespan ? 1 : 0];
  if (best.makespan >= cutoff) return;
  offsets_ = PackedColumn(best.offsets);
  limits_.report(makespan_ = best.makespan, limits_.lower_bound);
}

// On a shorter problem, plan_automatically() runs it, since that has the instance.
void Baselines::run_big_rocks(Bytes cutoff, Meter& account) {
  const Work allowance = limits_.budget / Tuning::kBudgetDivisorForBigRocks;
  if (!is_long_ || is_queue_ || std::exchange(has_run_big_rocks_, true) ||
      kBigRocksWorkPerJob * problem_.jobs.size() > allowance || limits_.is_met_by(makespan_))
    return;
  const Conversion conversion(problem_);
  Meter meter(allowance, limits_.interrupt);
  const Placement placement = fit_in_order(conversion.instance(), conversion.big_rocks_order(),
                                           FitRule::First, std::min(cutoff, makespan_), meter);
  account.spend(Tuning::kSlownessOfFirstFit * meter.spent());
  if (!placement.exists()) return;
  PackedColumn offsets = conversion.to_plan(placement.offsets);
  const Bytes makespan = makespan_of(problem_.jobs, offsets);  // With the pinned jobs.
  if (makespan >= std::min(cutoff, makespan_)) return;
  offsets_ = std::move(offsets);
  limits_.report(makespan_ = makespan, limits_.lower_bound);
}

}  // namespace idealloc
