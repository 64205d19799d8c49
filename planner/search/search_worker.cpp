#include "planner/search/search_worker.h"

#include "planner/instance/approximate.h"
#include "planner/instance/tuning.h"
#include "planner/search/search.h"

namespace idealloc {
namespace {

// Aiming straight at the goal is often far quicker than lowering the plan step by step. So runs aim
// there at first. Once that has failed often, most aim between the goal and the best plan.
class Searcher final : public Worker {
 public:
  explicit Searcher(const WorkerSetup& setup)
      : is_plain_(setup.indexed.instance.is_plain()),
        random_(setup.random),
        search_(setup.indexed.instance, random_.fork(0)) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    Improvement improvement;
    while (!meter.exhausted()) {
      if (!running_ || capacity_ >= incumbent.best.makespan || capacity_ < incumbent.goal) {
        capacity_ = choose_capacity(incumbent);
        search_.start(capacity_);
      }
      const Search::Outcome outcome = search_.resume(meter);
      running_ = outcome == Search::Outcome::Paused;
      if (outcome == Search::Outcome::Found) improvement.placement = search_.placement();
      if (outcome == Search::Outcome::Impossible) improvement.lower_bound = search_.lower_bound();
      if (outcome != Search::Outcome::Restart) break;
      ++failures_;
    }
    return improvement;
  }

 private:
  Bytes choose_capacity(const Incumbent& incumbent) {
    if (!incumbent.best.exists()) return incumbent.goal;
    if (capacity_ != 0 && capacity_ < incumbent.goal)
      return incumbent.aim(0.5);  // The bound is rising.
    // Padding and pins tend to put the goal just out of reach, and little slack prunes almost as
    // well.
    if (!is_plain_ && random_.chance(0.5))
      return incumbent.aim(1 - log_uniform(random_, 0.002, 0.2));
    const bool goal_seems_hopeless = failures_ > Tuning::kRestartsAtGoal && !random_.chance(0.15);
    return goal_seems_hopeless ? incumbent.aim(log_uniform(random_, 0.02, 0.5)) : incumbent.goal;
  }

  bool is_plain_;
  Random random_;
  Search search_;
  Bytes capacity_ = 0;
  bool running_ = false;
  std::uint64_t failures_ = 0;
};

}  // namespace

std::unique_ptr<Worker> search_worker(WorkerSetup setup) {
  return std::make_unique<Searcher>(setup);
}

}  // namespace idealloc
