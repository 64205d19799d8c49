// Two simple methods that "auto" must not be above: sweeps through time, and on a long problem
// big-rocks-first. They seldom win, so they run only if the main search starts badly, or still
// wastes much after a short trial. They give up as soon as they pass its plan. If one is far
// better, the main search stops.
#pragma once

#include "planner/instance/plan_context.h"
#include "planner/sweeps/sweep_planner.h"

namespace idealloc {

inline constexpr Work kBigRocksWorkPerJob = 2000;

// The problem, which is solid, must outlive it.
class Baselines {
 public:
  Baselines(const PackedProblem& problem, const PlanLimits& limits, bool is_long);

  // Runs them if they are due. Returns whether the main search, which has reached `makespan`,
  // should stop. `account` is that search's, and pays for big-rocks-first.
  bool outdo(Bytes makespan, Meter& account);
  // The main search has ended. Runs big-rocks-first, if it has not run and is affordable.
  void finish(Bytes makespan);

  // Of the lowest plan, which they have only if it was below the main search's at the time.
  Bytes makespan() const { return makespan_; }
  const PackedColumn& offsets() const { return offsets_; }
  // The sweeps are so far below a plan from the floor up that big-rocks-first has no chance either.
  bool is_queue() const { return is_queue_; }

 private:
  double waste_of(Bytes makespan) const;
  void run_sweeps(Bytes cutoff, Work work);
  void run_big_rocks(Bytes cutoff, Meter& account);

  const PackedProblem& problem_;
  PlanLimits limits_;
  bool is_long_;
  Work last_round_at_ = 0;    // What the main search had spent.
  std::uint64_t rounds_ = 0;  // Of sweeps.
  bool has_run_big_rocks_ = false;
  bool is_queue_ = false;
  Bytes makespan_ = kMaxBytes;
  PackedColumn offsets_;
};

}  // namespace idealloc
