// Strategies that aim at one capacity at a time.
#include <optional>

#include "planner/approximate.h"
#include "planner/ranks.h"
#include "planner/search.h"
#include "planner/squeeze_in.h"
#include "planner/strategy.h"

namespace idealloc {
namespace {

// Aiming at the goal is often far quicker than creeping down to it, so runs aim there at first, and
// ever more of them in between as that keeps failing.
class Searcher final : public Worker {
 public:
  explicit Searcher(const Workplace& place)
      : is_plain_(place.skyline.instance().is_plain()),
        random_(place.random),
        search_(place.skyline.instance(), random_.fork(0)) {}

  Finding work(const Standing& standing, Meter& meter) override {
    Finding finding;
    while (!meter.exhausted()) {
      if (!running_ || capacity_ >= standing.best.makespan || capacity_ < standing.goal) {
        capacity_ = choose_capacity(standing);
        search_.start(capacity_);
      }
      const Search::Outcome outcome = search_.resume(meter);
      running_ = outcome == Search::Outcome::Paused;
      if (outcome == Search::Outcome::Found) finding.placement = search_.placement();
      if (outcome == Search::Outcome::Impossible) finding.lower_bound = search_.lower_bound();
      if (outcome != Search::Outcome::Restart) break;
      ++failures_;
    }
    return finding;
  }

 private:
  static constexpr std::uint64_t kPatience = 64;

  Bytes choose_capacity(const Standing& standing) {
    if (!standing.best.exists()) return standing.goal;
    if (capacity_ != 0 && capacity_ < standing.goal)
      return standing.aim(0.5);  // The bound is rising.
    // Padding and pins tend to put the goal just out of reach, and little slack prunes almost as
    // well.
    if (!is_plain_ && random_.chance(0.5))
      return standing.aim(1 - log_uniform(random_, 0.002, 0.2));
    const bool goal_seems_hopeless = failures_ > kPatience && !random_.chance(0.15);
    return goal_seems_hopeless ? standing.aim(log_uniform(random_, 0.02, 0.5)) : standing.goal;
  }

  bool is_plain_;
  Random random_;
  Search search_;
  Bytes capacity_ = 0;
  bool running_ = false;
  std::uint64_t failures_ = 0;
};

// Lowers a plan a little at a time. The arrangement of the largest jobs rarely changes that way, so
// after long without success it starts over from a new pass.
class Squeezer final : public Worker {
 public:
  explicit Squeezer(const Workplace& place)
      : skyline_(place.skyline),
        random_(place.random),
        search_(place.skyline.instance(), random_.fork(0)),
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
      } else if (search_.moves() - moves_at_success_ > kPatience * skyline_.instance().size()) {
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
    const Recipe recipe = Recipe::draw(skyline_, 1, random_);
    const Placement fresh =
        skyline_.pass(recipe_ranking(skyline_, recipe, {}, random_), recipe.rule, kMaxBytes, meter);
    adopt(fresh.exists() ? fresh : standing.best, standing);
  }

  const Skyline& skyline_;
  Random random_;
  SqueezeIn search_;
  bool follows_best_;
  Placement own_;
  Bytes abandoned_ = 0;
  std::uint64_t moves_at_success_ = 0;
};

}  // namespace

std::unique_ptr<Worker> search_worker(Workplace place) { return std::make_unique<Searcher>(place); }
std::unique_ptr<Worker> squeeze_in_worker(Workplace place) {
  return std::make_unique<Squeezer>(place);
}

}  // namespace idealloc
