#include "planner/repair/squeeze_in_worker.h"

#include "planner/repair/squeeze_in.h"
#include "planner/skyline/ranks.h"

namespace idealloc {
namespace {

// Lowers a plan a little at a time. The arrangement of the largest jobs rarely changes that way, so
// after long without success it starts over from a new pass.
class Squeezer final : public Worker {
 public:
  explicit Squeezer(const Workplace& place)
      : indexed_(place.indexed),
        random_(place.random),
        search_(place.indexed, random_.fork(0)),
        follows_best_(place.number == 0) {}

  Finding work(const Standing& standing, Meter& meter) override {
    if (!standing.best.exists()) return {.in_vain = true};
    if (!own_.exists() || (follows_best_ && standing.best.makespan < own_.makespan &&
                           standing.best.makespan != abandoned_)) {
      adopt(standing.best, standing);
    }
    Finding finding;
    while (!meter.exhausted() && own_.makespan > standing.goal) {
      Placement placement = search_.resume(meter);
      if (placement.exists()) {
        adopt(placement, standing);
      } else if (search_.moves() - moves_at_success_ > kPatience * indexed_.instance.size()) {
        start_over(standing, meter);
      }
      if (own_.makespan < std::min(finding.placement.makespan, standing.best.makespan))
        finding.placement = own_;
    }
    return finding;
  }

 private:
  static constexpr std::uint64_t kPatience = 40;  // Moves per job.
  static constexpr double kStride = 0.04;         // Of the way to the goal.

  void adopt(const Placement& placement, const Standing& standing) {
    own_ = placement;
    moves_at_success_ = search_.moves();
    if (own_.makespan <= standing.goal) return;
    search_.start(own_.offsets, Standing{own_, standing.goal, standing.step, 0}.aim(kStride));
  }

  void start_over(const Standing& standing, Meter& meter) {
    abandoned_ = standing.best.makespan;
    const Recipe recipe = Recipe::draw(indexed_, 1, random_);
    const Placement fresh = skyline_pass(indexed_, recipe_ranking(indexed_, recipe, {}, random_),
                                         recipe.rule, kMaxBytes, meter);
    adopt(fresh.exists() ? fresh : standing.best, standing);
  }

  const IndexedInstance& indexed_;
  Random random_;
  SqueezeIn search_;
  bool follows_best_;
  Placement own_;
  Bytes abandoned_ = 0;
  std::uint64_t moves_at_success_ = 0;
};

}  // namespace

std::unique_ptr<Worker> squeeze_in_worker(Workplace place) {
  return std::make_unique<Squeezer>(place);
}

}  // namespace idealloc
