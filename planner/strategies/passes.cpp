#include "planner/strategies/passes.h"

#include <array>

#include "planner/strategies/flush_pass.h"
#include "planner/strategies/ranked_pass.h"

namespace idealloc {
namespace {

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

// Two workers take turns through a list of ranks. After it they draw ranks at random, which rarely
// pays, but is all there is for sizes and lengths that no other strategy takes.
class RankedPasses final : public Worker {
 public:
  explicit RankedPasses(const WorkerSetup& setup)
      : indexed_(setup.indexed), random_(setup.random), next_(setup.number) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    Improvement improvement = repeat_passes(incumbent, meter, [&](Bytes cutoff) {
      const auto& [rank, focus] = kPasses[next_];
      next_ = (next_ + 2) % kPasses.size();
      const Ranking ranking = done_++ < kPasses.size() ? fixed_ranking(indexed_, rank)
                                                       : random_ranking(indexed_, random_);
      return ranked_pass(indexed_, ranking, focus, cutoff, meter);
    });
    improvement.futile = 2 * done_ > kPasses.size();
    return improvement;
  }

 private:
  // Each worker takes every second pass. Their number is odd, so one worker alone comes to all of
  // them. Longest and Anywhere is missing, since that made the first plan.
  static constexpr std::array<std::pair<FixedRank, Focus>, 9> kPasses{{
      {FixedRank::Longest, Focus::MostLoaded},
      {FixedRank::LatestEnd, Focus::Anywhere},
      {FixedRank::LargestArea, Focus::MostLoaded},
      {FixedRank::EarliestStart, Focus::Anywhere},
      {FixedRank::HighestLoad, Focus::Anywhere},
      {FixedRank::LargestArea, Focus::Anywhere},
      {FixedRank::LatestEnd, Focus::MostLoaded},
      {FixedRank::EarliestStart, Focus::MostLoaded},
      {FixedRank::HighestLoad, Focus::MostLoaded},
  }};

  const IndexedInstance& indexed_;
  Random random_;
  std::size_t next_;
  std::size_t done_ = 0;
};

// Draws the settings of a flush pass at random, and varies those that have served it best.
class FlushPasses final : public Worker {
 public:
  explicit FlushPasses(const WorkerSetup& setup)
      : indexed_(setup.indexed), random_(setup.random), standard_next_(setup.number <= 1) {
    // Looking further from the walls costs time, and tends to pay where many jobs are live.
    if (setup.number == 1) best_weights_.candidates *= 3;
  }

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    return repeat_passes(incumbent, meter, [&](Bytes) {
      const FlushWeights weights = next_weights();
      Placement placement =
          flush_pass(indexed_, weights, indexed_.middling_size, best_makespan_, meter);
      if (placement.exists()) {
        best_makespan_ = placement.makespan;
        best_weights_ = weights;
      }
      return placement;
    });
  }

 private:
  FlushWeights next_weights() {
    if (std::exchange(standard_next_, false)) return best_weights_;
    if (best_makespan_ == kMaxBytes || random_.chance(0.75)) return best_weights_.mutated(random_);
    return FlushWeights::draw(random_);
  }

  const IndexedInstance& indexed_;
  Random random_;
  bool standard_next_;
  FlushWeights best_weights_ = FlushWeights::standard();
  Bytes best_makespan_ = kMaxBytes;
};

}  // namespace

std::unique_ptr<Worker> ranks_worker(WorkerSetup setup) {
  return std::make_unique<RankedPasses>(setup);
}
std::unique_ptr<Worker> flush_worker(WorkerSetup setup) {
  return std::make_unique<FlushPasses>(setup);
}

}  // namespace idealloc
