#include "planner/skyline/pass_workers.h"

#include <array>

#include "planner/instance/approximate.h"
#include "planner/skyline/flush_pass.h"
#include "planner/skyline/ranks.h"

namespace idealloc {
namespace {

double gap_of(const IndexedInstance& indexed, Bytes makespan) {
  return ratio(makespan - indexed.max_load, indexed.max_load);
}

// Calls pass(cutoff) while work is left, and returns the best plan below the incumbent one.
template <typename Pass>
Improvement repeat_passes(const Incumbent& incumbent, Meter& meter, Pass pass) {
  Improvement improvement;
  Work last = 0;
  while (!meter.exhausted() && meter.left() >= last / 2 &&
         improvement.placement.makespan > incumbent.goal) {
    const Work before = meter.spent();
    const Bytes cutoff = std::min(incumbent.best.makespan, improvement.placement.makespan);
    Placement placement = pass(cutoff);
    if (placement.makespan < cutoff) improvement.placement = std::move(placement);
    last = meter.spent() - before;
    if (last == 0) break;
  }
  return improvement;
}

// Two workers take turns through the list.
class FixedRanks final : public Worker {
 public:
  explicit FixedRanks(const WorkerSetup& setup) : indexed_(setup.indexed), next_(setup.number) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    Improvement improvement = repeat_passes(incumbent, meter, [&](Bytes cutoff) -> Placement {
      if (done_ == kPasses.size()) return {};
      const auto& [rank, critical_first] = kPasses[next_];
      next_ = (next_ + 2) % kPasses.size();
      ++done_;
      return ranked_pass(indexed_, fixed_ranking(indexed_, rank),
                         {.critical_first = critical_first}, cutoff, meter);
    });
    improvement.futile = 2 * done_ > kPasses.size();
    return improvement;
  }

 private:
  // With an odd number of passes, a worker that is left alone comes to all of them. The first plan
  // was the missing one.
  static constexpr std::array<std::pair<FixedRank, bool>, 9> kPasses{{
      {FixedRank::Longest, true},
      {FixedRank::LatestEnd, false},
      {FixedRank::LargestArea, true},
      {FixedRank::EarliestStart, false},
      {FixedRank::HighestLoad, false},
      {FixedRank::LargestArea, false},
      {FixedRank::LatestEnd, true},
      {FixedRank::EarliestStart, true},
      {FixedRank::HighestLoad, true},
  }};

  const IndexedInstance& indexed_;
  std::size_t next_;
  std::size_t done_ = 0;
};

// Draws recipes at random, and varies the one that has served it best.
class Recipes final : public Worker {
 public:
  explicit Recipes(const WorkerSetup& setup)
      : indexed_(setup.indexed), random_(setup.random), standard_next_(setup.number == 0) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    return repeat_passes(incumbent, meter, [&](Bytes cutoff) {
      const Recipe recipe = next_recipe(gap_of(indexed_, cutoff));
      Placement placement = ranked_pass(indexed_, recipe_ranking(indexed_, recipe, random_),
                                        recipe.rule, own_best_, meter);
      if (placement.exists()) {
        own_best_ = placement.makespan;
        best_recipe_ = recipe;
      }
      return placement;
    });
  }

 private:
  Recipe next_recipe(double gap) {
    if (std::exchange(standard_next_, false)) return Recipe::standard(indexed_, gap);
    if (own_best_ != kMaxBytes && random_.chance(0.6))
      return best_recipe_.mutated(indexed_, gap, random_);
    return Recipe::draw(indexed_, gap, random_);
  }

  const IndexedInstance& indexed_;
  Random random_;
  bool standard_next_;
  Recipe best_recipe_;
  Bytes own_best_ = kMaxBytes;
};

// The same, with flush passes.
class FlushPasses final : public Worker {
 public:
  explicit FlushPasses(const WorkerSetup& setup)
      : indexed_(setup.indexed), random_(setup.random), standard_next_(setup.number <= 1) {
    // Looking further from the walls costs time, and tends to pay where many jobs are live.
    if (setup.number == 1) best_recipe_.candidates *= 3;
  }

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    return repeat_passes(incumbent, meter, [&](Bytes) {
      const FlushRecipe recipe = next_recipe();
      Placement placement = flush_pass(indexed_, recipe, indexed_.middling_size, own_best_, meter);
      if (placement.exists()) {
        own_best_ = placement.makespan;
        best_recipe_ = recipe;
      }
      return placement;
    });
  }

 private:
  FlushRecipe next_recipe() {
    if (std::exchange(standard_next_, false)) return best_recipe_;
    if (own_best_ == kMaxBytes || random_.chance(0.75)) return best_recipe_.mutated(random_);
    return FlushRecipe::draw(random_);
  }

  const IndexedInstance& indexed_;
  Random random_;
  bool standard_next_;
  FlushRecipe best_recipe_ = FlushRecipe::standard();
  Bytes own_best_ = kMaxBytes;
};

}  // namespace

std::unique_ptr<Worker> fixed_rank_worker(WorkerSetup setup) {
  return std::make_unique<FixedRanks>(setup);
}
std::unique_ptr<Worker> recipe_worker(WorkerSetup setup) {
  return std::make_unique<Recipes>(setup);
}
std::unique_ptr<Worker> flush_worker(WorkerSetup setup) {
  return std::make_unique<FlushPasses>(setup);
}

}  // namespace idealloc
