// The ways of improving a plan, between which a portfolio shares its effort.
#pragma once

#include <memory>
#include <string_view>

#include "core/jobs/random.h"
#include "planner/indexes/indexed_instance.h"

namespace idealloc {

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

}  // namespace idealloc
