#include "planner/repair/squeeze_in_worker.h"

#include "planner/instance/approximate.h"
#include "planner/repair/squeeze_in.h"
#include "planner/skyline/ranks.h"

namespace idealloc {
namespace {

// Lowers a plan a little at a time. The arrangement of the largest jobs rarely changes that way, so
// after long without success it starts over from a new pass. Every other time it then aims at the
// goal at once, which stirs the plan far more, and gets there sooner if it gets there at all.
class Squeezer final : public Worker {
 public:
  explicit Squeezer(const WorkerSetup& setup)
      : indexed_(setup.indexed),
        random_(setup.random),
        search_(setup.indexed, random_.fork(0)),
        follows_best_(setup.number == 0) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    if (!incumbent.best.exists()) return {.futile = true};
    if (!own_.exists() || (follows_best_ && incumbent.best.makespan < own_.makespan &&
                           incumbent.best.makespan != abandoned_)) {
      leaps_ = false;
      adopt(incumbent.best, incumbent);
    }
    Improvement improvement;
    while (!meter.exhausted() && own_.makespan > incumbent.goal) {
      Placement placement = search_.resume(meter);
      if (placement.exists()) {
        adopt(placement, incumbent);
      } else if (search_.moves() - moves_at_success_ >
                 (leaps_ ? kMovesBeforeRestartAtGoal : kMovesBeforeRestart) *
                     indexed_.instance.size()) {
        start_over(incumbent, meter);
      }
      if (own_.makespan < std::min(improvement.placement.makespan, incumbent.best.makespan))
        improvement.placement = own_;
    }
    return improvement;
  }

 private:
  static constexpr std::uint64_t kMovesBeforeRestart = 40;  // Per job.
  static constexpr std::uint64_t kMovesBeforeRestartAtGoal = 120;
  static constexpr double kStride = 0.04;  // Of the way to the goal.

  static constexpr double kWithinLeap = 0.05;  // Further from the goal, a leap has no chance.

  void adopt(const Placement& placement, const Incumbent& incumbent) {
    own_ = placement;
    moves_at_success_ = search_.moves();
    if (own_.makespan <= incumbent.goal) return;
    search_.start(own_.offsets,
                  Incumbent{own_, incumbent.goal, incumbent.step, 0}.aim(leaps_ ? 1 : kStride));
  }

  void start_over(const Incumbent& incumbent, Meter& meter) {
    abandoned_ = incumbent.best.makespan;
    leaps_ = !leaps_ && ratio(abandoned_ - incumbent.goal, abandoned_) < kWithinLeap;
    const Focus focus = random_.chance(0.8) ? Focus::MostLoaded : Focus::Anywhere;
    const Placement fresh =
        ranked_pass(indexed_, random_ranking(indexed_, random_), focus, kMaxBytes, meter);
    adopt(fresh.exists() ? fresh : incumbent.best, incumbent);
  }

  const IndexedInstance& indexed_;
  Random random_;
  SqueezeIn search_;
  bool follows_best_;
  bool leaps_ = false;
  Placement own_;
  Bytes abandoned_ = 0;
  std::uint64_t moves_at_success_ = 0;
};

}  // namespace

std::unique_ptr<Worker> squeeze_in_worker(WorkerSetup setup) {
  return std::make_unique<Squeezer>(setup);
}

}  // namespace idealloc
