// Shares effort between strategies on one instance, favouring those that succeed.
//
// Work goes in rounds. What runs in a round, for how much work, and whose result is taken depend
// only on earlier rounds, never on threads or the clock.
#pragma once

#include <memory>
#include <vector>

#include "planner/strategy/strategy.h"

namespace idealloc {

class Portfolio {
 public:
  Portfolio(Instance instance, Origin origin, Strategies strategies, Random random);
  Portfolio(const Portfolio&) = delete;
  Portfolio& operator=(const Portfolio&) = delete;

  const Instance& instance() const { return instance_; }
  const Placement& best() const { return best_; }
  // Of the jobs alone; no plan is lower.
  Bytes lower_bound() const { return lower_bound_; }
  bool reached(Bytes goal) const { return best_.makespan <= std::max(goal, lower_bound_); }

  void make_first_plan(Meter& meter);
  // Takes a valid placement if it is better.
  void offer(Placement placement);

  // One round on all threads, of at most `max_tasks` tasks. Returns how many tasks count as
  // iterations. `goal` must never fall from one call to the next, nor be reached yet.
  std::uint64_t run_round(Bytes goal, std::uint64_t max_tasks, Meter& meter);
  // Rounds of one task, until the goal is reached or the meter is exhausted.
  void improve(Bytes goal, Meter& meter);

 private:
  struct Account {
    const Strategy* strategy;
    double share;
    double success = 0;  // How often its recent tasks gained, from 0 to 1.
    double turn = 0;     // Work done, divided by weight() at the time. The least is served next.
    std::vector<std::unique_ptr<Worker>> workers = {};

    double weight() const { return share * (1 + 6 * success); }
  };

  struct Task {
    Account* account;
    Worker* worker;
    Work allowance;
    Work spent = 0;
    Improvement improvement = {};
  };

  std::vector<Task> schedule(std::uint64_t tasks_wanted, Work slice);
  std::uint64_t run(std::vector<Task> tasks, Bytes goal, Meter& meter);
  void apply_patches(const std::vector<Task>& tasks);
  void take(Task& task);

  Instance instance_;
  IndexedInstance indexed_;
  Strategies strategies_;
  Random random_;
  Bytes step_;
  Bytes lower_bound_;
  Placement best_;
  std::vector<Account> accounts_;
  std::uint64_t rounds_ = 0;
  Work slice_;
};

}  // namespace idealloc
