#include "planner/search/search_worker.h"

#include "planner/model/approximate.h"
#include "planner/search/search.h"

namespace idealloc {
namespace {

// Aiming at the goal is often far quicker than creeping down to it, so runs aim there at first, and
// ever more of them in between as that keeps failing.
class Searcher final : public Worker {
 public:
  explicit Searcher(const Workplace& place)
      : is_plain_(place.indexed.instance.is_plain()),
        random_(place.random),
        search_(place.indexed.instance, random_.fork(0)) {}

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

}  // namespace

std::unique_ptr<Worker> search_worker(Workplace place) { return std::make_unique<Searcher>(place); }

}  // namespace idealloc
