#include "planner/repair/squeeze_in_worker.h"

#include "planner/instance/approximate.h"
#include "planner/instance/tuning.h"
#include "planner/repair/squeeze_in.h"
#include "planner/skyline/ranks.h"

namespace idealloc {
namespace {

// Lowers a plan a little at a time. The arrangement of the largest jobs rarely changes that way, so
// after long without success it starts over from a new pass. Every other time it then aims at the
// goal at once, which changes the plan far more, and gets there sooner if it gets there at all.
class Squeezer final : public Worker {
 public:
  explicit Squeezer(const WorkerSetup& setup)
      : indexed_(setup.indexed),
        random_(setup.random),
        search_(setup.indexed, random_.fork(0)),
        follows_best_(setup.number == 0) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    if (!incumbent.best.exists()) return {.futile = true};
    if (!current_.exists() || (follows_best_ && incumbent.best.makespan < current_.makespan &&
                               incumbent.best.makespan != abandoned_)) {
      aims_at_goal_ = false;
      adopt(incumbent.best, incumbent);
    }
    Improvement improvement;
    while (!meter.exhausted() && current_.makespan > incumbent.goal) {
      Placement placement = search_.resume(meter);
      if (placement.exists()) {
        adopt(placement, incumbent);
      } else if (search_.moves() - moves_at_success_ >
                 (aims_at_goal_ ? Tuning::kSqueezeMovesPerJobAtGoal : Tuning::kSqueezeMovesPerJob) *
                     indexed_.instance.size()) {
        start_over(incumbent, meter);
      }
      if (current_.makespan < std::min(improvement.placement.makespan, incumbent.best.makespan))
        improvement.placement = current_;
    }
    return improvement;
  }

 private:
  void adopt(const Placement& placement, const Incumbent& incumbent) {
    current_ = placement;
    moves_at_success_ = search_.moves();
    if (current_.makespan <= incumbent.goal) return;
    search_.start(current_.offsets, Incumbent{current_, incumbent.goal, incumbent.step, 0}.aim(
                                        aims_at_goal_ ? 1 : Tuning::kSqueezeStep));
  }

  void start_over(const Incumbent& incumbent, Meter& meter) {
    abandoned_ = incumbent.best.makespan;
    aims_at_goal_ = !aims_at_goal_ &&
                    ratio(abandoned_ - incumbent.goal, abandoned_) < Tuning::kSqueezeGapForGoal;
    const Focus focus = random_.chance(0.8) ? Focus::MostLoaded : Focus::Anywhere;
    const Placement fresh =
        ranked_pass(indexed_, random_ranking(indexed_, random_), focus, kMaxBytes, meter);
    adopt(fresh.exists() ? fresh : incumbent.best, incumbent);
  }

  const IndexedInstance& indexed_;
  Random random_;
  SqueezeIn search_;
  bool follows_best_;
  bool aims_at_goal_ = false;
  Placement current_;
  Bytes abandoned_ = 0;
  std::uint64_t moves_at_success_ = 0;
};

}  // namespace

std::unique_ptr<Worker> squeeze_in_worker(WorkerSetup setup) {
  return std::make_unique<Squeezer>(setup);
}

}  // namespace idealloc
