// What a strategy for improving a plan is, and the portfolio that shares effort between several.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "core/jobs/random.h"
#include "planner/indexes/indexed_instance.h"

namespace idealloc {

// The ways of improving a plan, between which a portfolio shares its effort.

// The best plan and the goal at the start of a round. They do not change during the round.
struct Incumbent {
  const Placement& best;
  Bytes
      goal;  // A plan this low ends the work. It is below best.makespan, and not proven impossible.
  Bytes step;  // The makespans worth having differ by multiples of this.
  std::uint64_t round;

  // The capacity that lies `share` of the way down to the goal, at least one step.
  Bytes aim(double share) const;
};

// New offsets for jobs of the best plan, all of which lie within one window of time.
struct Patch {
  Span window;
  Bytes top = 0;  // Of these jobs.
  Order jobs;
  Offsets offsets;
};

struct Improvement {
  Placement placement = {};
  Patch patch = {};
  Bytes lower_bound = 0;  // Proven.
  bool futile = false;    // The strategy seems to have nothing to offer on this instance.
};

// One copy of a strategy at work. It keeps its state from round to round, and several may run side
// by side.
class Worker {
 public:
  virtual ~Worker() = default;
  virtual Improvement work(const Incumbent& incumbent, Meter& meter) = 0;
};

struct Strategy;
using Strategies = std::span<const Strategy>;

// What a worker is made from. What it refers to outlives the worker.
struct WorkerSetup {
  Strategies strategies;  // For a portfolio of its own.
  const IndexedInstance& indexed;
  unsigned number;  // Among the strategy's workers.
  Random random;
};

// How the instance came about, which limits the strategies, and so the nesting.
enum Origin : unsigned { kOriginal = 1, kFused = 2, kSlotted = 4, kWindow = 8 };

struct Strategy {
  std::string_view name;
  unsigned origins;  // Where it applies.
  unsigned max_workers;
  double (*share)(const IndexedInstance&);  // Of the effort, before any success counts; 0 for none.
  std::unique_ptr<Worker> (*make_worker)(WorkerSetup);
  bool is_local = false;  // A task works on a small part of the instance.
};

// Shares effort between strategies on one instance, favouring those that succeed.
//
// Work goes in rounds. What runs in a round, for how much work, and whose result is taken depend
// only on earlier rounds, never on threads or the clock.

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
