// An exact search that knows every constraint: it decides, pair by pair, which family is the
// higher.
//
// Each family has a lowest and a highest offset, which the decisions so far push towards each
// other. If no pair collides with all at their lowest, that is a plan. Otherwise it tries both ways
// out for one that does, the one that has failed most for the slack that it has. It restarts with
// ever longer runs.
#pragma once

#include <deque>

#include "core/jobs/random.h"
#include "planner/instance/meter.h"
#include "planner/instance/plan_context.h"
#include "planner/shapes/pairs.h"

namespace idealloc {

// The pairs must outlive it.
class PairSearch {
 public:
  enum class Outcome { Found, Impossible, GivenUp };

  PairSearch(const Pairs& pairs, Random random);

  // One run. It tries first what `guide`, a plan of the families, does; that may be empty.
  Outcome run(Bytes capacity, const Offsets& guide, Meter& meter);
  // After Found.
  const Offsets& offsets() const { return lowest_; }

 private:
  enum Way : Bytes { kOpen, kOver, kUnder };

  struct Decision {
    JobIndex choice;
    Way other_way;
    std::size_t changes;
  };

  void set(Bytes& variable, Bytes value) {
    changes_.emplace_back(&variable, variable);
    variable = value;
  }
  void undo(std::size_t changes);
  bool reset(Bytes capacity);
  void note_move(JobIndex family);
  bool separate(JobIndex below, JobIndex above, Bytes by);
  bool apply(JobIndex choice);
  bool propagate(Meter& meter);
  bool decide(JobIndex choice, Way way, Meter& meter);
  std::optional<JobIndex> find_collision();
  Way first_way(JobIndex choice, const Offsets& guide);

  const Pairs& pairs_;
  Random random_;
  std::vector<Order> choices_of_;
  Offsets lowest_;
  Offsets highest_;
  std::vector<Bytes> ways_;
  std::vector<double> failure_weights_;  // Per family.
  std::vector<double> noise_;            // Per family, drawn for each run.
  std::vector<std::pair<Bytes*, Bytes>> changes_;
  // How many pushes in a row have led to each lowest and each highest offset. More than there are
  // families have gone round in a circle, and would for ever.
  Order pushed_up_;
  Order pushed_down_;
  std::deque<JobIndex> moved_;
  std::vector<bool> has_moved_;
  std::uint64_t runs_ = 0;
  Work work_ = 0;
};

// Lowers a plan, and raises its bound, by runs of the pair search on two cores.
class PairPlanner {
 public:
  PairPlanner(Pairs pairs, Random random);
  PairPlanner(const PairPlanner&) = delete;
  PairPlanner& operator=(const PairPlanner&) = delete;

  // The context's plan is one of the jobs, and exists.
  void improve(PlanContext& context, Work allowance);

 private:
  struct Searcher {
    PairSearch search;
    Random random;
    Placement best = {};  // Of the families.
    Bytes lower_bound = 0;
  };

  void run(Searcher& searcher, const PlanContext& context, Work allowance) const;

  Pairs pairs_;
  Bytes step_ = 0;  // Every lowest offset is a multiple of it.
  std::vector<Searcher> searchers_;
  Work slice_;
};

}  // namespace idealloc
