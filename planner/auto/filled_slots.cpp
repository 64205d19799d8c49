// Plans slots by a flush pass over the large ones, whose holes are then filled with the others.
//
// A pass's own makespan says little about the finished plan, and filling takes as long as many
// passes. So passes are judged by a forecast, and only the best are completed.
#include <cassert>
#include "core/system/parallel.h"
#include "planner/auto/slot_planners.h"
#include "planner/instance/tuning.h"
#include "planner/skyline/flush_pass.h"
#include "planner/slots/hole_filling.h"

namespace idealloc {
namespace {

class FilledSlots final : public SlotPlanner {
 public:
  FilledSlots(const Timeline& timeline, const Slots& slots, Bytes goal, Random random, Meter& meter)
      : max_load_(find_peak(slots.problem.jobs).load),
        goal_(std::max(goal, max_load_)),
        random_(random),
        filler_(timeline, slots, meter),
        usual_size_(filler_.usual_size()),
        large_(filler_.large()) {}

  Bytes makespan() const override { return best_.plan.makespan; }
  Bytes lower_bound() const override { return max_load_; }
  SlotPlan plan() const override { return best_.plan; }

  void improve(Effort& effort) override {
    const std::size_t count = std::min<std::uint64_t>(2, effort.tasks_left());
    std::vector<Attempt> attempts = best_passes(count, effort.meter());
    parallel_for(attempts.size(), [&](std::size_t at) {
      Meter meter(kUnlimitedWork, effort.meter().interrupt());
      attempts[at].plan = filler_.fill(attempts[at].large, goal_, makespan(), meter);
      attempts[at].spent = meter.spent();
    });
    effort.count_tasks(count);
    for (Attempt& attempt : attempts) {
      effort.meter().spend(attempt.spent);
      if (attempt.plan.makespan < makespan()) best_ = std::move(attempt);
    }
  }

 private:
  using Stages = std::vector<FlushStage>;  // The first begins with the pass.

  struct Attempt {
    Stages stages;
    Placement large = {};
    Bytes forecast = kMaxBytes;
    SlotPlan plan = {};
    Work spent = 0;
  };

  // Makes passes over the large slots, and returns at most `count` of them, the lowest forecast
  // first.
  std::vector<Attempt> best_passes(std::size_t count, Meter& account) {
    std::vector<Attempt> best;
    const Work until =
        account.spent() + std::min(Tuning::kPassWorkPerSlot * filler_.slots(), account.left() / 4);
    for (int pairs = 0;
         pairs == 0 || (pairs < Tuning::kMostPairsOfPasses && account.spent() < until); ++pairs) {
      const Stages& parent = best.empty() ? best_.stages : best[0].stages;
      std::array<Attempt, 2> pair{{{pairs_ == 0 ? parent : mutated(parent)}, {mutated(parent)}}};
      parallel_for(pair.size(), [&](std::size_t at) { make_pass(pair[at], account.interrupt()); });
      ++pairs_;
      for (Attempt& attempt : pair) {
        account.spend(attempt.spent);
        if (is_distinct(attempt, best)) best.push_back(std::move(attempt));
      }
      std::ranges::sort(best, {}, &Attempt::forecast);
      best.resize(std::min(best.size(), count));
    }
    return best;
  }

  // A change of weights often gives the same plan as before, which is not worth filling twice.
  bool is_distinct(const Attempt& attempt, const std::vector<Attempt>& others) const {
    return attempt.large.exists() && attempt.large.offsets != best_.large.offsets &&
           std::ranges::count(others, attempt.forecast, &Attempt::forecast) == 0;
  }

  Stages mutated(Stages stages) {
    assert(!stages.empty() && stages[0].placed == 0);
    const JobIndex kept =
        pairs_ < Tuning::kPairsOfWholePasses ? 0 : random_.below(large_.instance.size());
    std::erase_if(stages, [&](const FlushStage& stage) { return stage.placed > kept; });
    const FlushWeights weights = stages.back().weights.mutated(random_);
    if (stages.back().placed == kept) stages.pop_back();
    stages.push_back({kept, weights});
    return stages;
  }

  void make_pass(Attempt& attempt, const Interrupt& interrupt) const {
    Meter meter(kUnlimitedWork, interrupt);
    attempt.large = flush_pass(large_, attempt.stages[0].weights, usual_size_, makespan(), meter,
                               std::span(attempt.stages).subspan(1));
    if (attempt.large.exists()) attempt.forecast = filler_.forecast(attempt.large, meter);
    attempt.spent = meter.spent();
  }

  Bytes max_load_;
  Bytes goal_;
  Random random_;
  HoleFiller filler_;
  Bytes usual_size_;
  IndexedInstance large_;
  std::uint64_t pairs_ = 0;
  Attempt best_{{{0, FlushWeights::for_hole_filling()}}};
};

}  // namespace

std::unique_ptr<SlotPlanner> hole_filling_planner(const Timeline& timeline, const Slots& slots,
                                                  Bytes goal, Random random, Meter& meter) {
  return std::make_unique<FilledSlots>(timeline, slots, goal, random, meter);
}

}  // namespace idealloc
