// Splits an instance, plans every part once, then works on whichever part is highest.
#pragma once

#include <memory>
#include <queue>

#include "planner/auto/effort.h"
#include "planner/instance/parts.h"
#include "planner/strategies/portfolio.h"

namespace idealloc {

// The instance and the strategies must outlive it.
class PartsPlanner {
 public:
  // Makes the first plan, which is no worse than `start`, if there is that. A part need be no lower
  // than `goal`. Only an interrupt of the meter, or an overflow, leaves it without a plan.
  PartsPlanner(const Instance& instance, Strategies strategies, Random random, Bytes goal,
               const Placement& start, Meter& meter);

  // At least that of the plan; exact unless that has reached the goal. kMaxBytes if there is none.
  Bytes makespan() const {
    return highest_.empty() ? goal() : std::max(highest_.top().first, goal());
  }
  // No plan of this instance is lower.
  Bytes lower_bound() const { return lower_bound_; }
  bool is_done() const { return highest_.empty() || highest_.top().first <= goal(); }

  // One round on the highest part. is_done() must be false.
  void improve(Effort& effort);
  Placement placement() const;

 private:
  struct State {
    Bytes top = 0;
    Bytes lower_bound = 0;
    Work work = 0;
    std::unique_ptr<Portfolio>
        portfolio;  // If it exists, it holds the part's plan, and `offsets_` does not.
  };

  Bytes goal() const { return std::min(std::max(goal_, lower_bound_), kMaxBytes - 1); }
  void write(const Part& part, const Placement& placement, Offsets& whole) const;
  Placement read(const Part& part, const Instance& of_part, const Offsets& whole) const;
  bool stack(const Part& part, State& state);
  void open(std::size_t index, Instance of_part);
  void close(std::size_t index);
  void update(std::size_t index);
  void plan_first(std::size_t index, const Placement& start, const Interrupt& interrupt);

  const Instance& instance_;
  Strategies strategies_;
  Random random_;
  Bytes goal_;
  Offsets offsets_;
  Parts parts_;
  Bytes lower_bound_;
  std::vector<State> states_;
  std::priority_queue<std::pair<Bytes, std::size_t>> highest_;  // The parts above the goal.
};

}  // namespace idealloc
