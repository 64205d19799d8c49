#include "planner/auto/slot_planners.h"

#include <cassert>

#include "core/system/parallel.h"
#include "planner/auto/large_first.h"
#include "planner/slots/hole_filling.h"
#include "planner/strategies/flush_pass.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

class WholeSlots final : public SlotPlanner {
 public:
  WholeSlots(PackedProblem slots, Strategies strategies, Bytes goal, Random random, Meter& meter,
             const Tuning& tuning)
      : slots_(std::move(slots)),
        conversion_(slots_),
        planner_(conversion_.instance(), strategies, random, std::max(goal, conversion_.max_load()),
                 {}, meter, true, tuning) {}

  Bytes makespan() const override { return planner_.makespan(); }
  Bytes lower_bound() const override {
    return std::max(planner_.lower_bound(), conversion_.max_load());
  }
  void improve(Effort& effort) override { planner_.improve(effort); }

  SlotPlan plan() const override {
    const PackedColumn offsets = conversion_.to_plan(planner_.placement().offsets);
    return {offsets.unpacked(), {}, makespan_of(slots_.jobs, offsets)};
  }

 private:
  PackedProblem slots_;
  Conversion conversion_;
  LargeFirstPlanner planner_;
};

}  // namespace

std::unique_ptr<SlotPlanner> whole_slot_planner(PackedProblem slots, Strategies strategies,
                                                Bytes goal, Random random, Meter& meter,
                                                const Tuning& tuning) {
  return std::make_unique<WholeSlots>(std::move(slots), strategies, goal, random, meter, tuning);
}

namespace {

// Plans slots by a flush pass over the large ones, whose holes are then filled with the others.
//
// A pass's own makespan says little about the finished plan, and filling takes as long as many
// passes. So passes are judged by a forecast, and only the best are completed.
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
  struct Attempt {
    FlushWeights weights;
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
      const FlushWeights& parent = best.empty() ? best_.weights : best[0].weights;
      std::array<Attempt, 2> pair{
          {{pairs_ == 0 ? parent : parent.mutated(random_)}, {parent.mutated(random_)}}};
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

  void make_pass(Attempt& attempt, const Interrupt& interrupt) const {
    Meter meter(kUnlimitedWork, interrupt);
    attempt.large = flush_pass(large_, attempt.weights, usual_size_, makespan(), meter);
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
  Attempt best_{FlushWeights::for_hole_filling()};
};

}  // namespace

std::unique_ptr<SlotPlanner> hole_filling_planner(const Timeline& timeline, const Slots& slots,
                                                  Bytes goal, Random random, Meter& meter) {
  return std::make_unique<FilledSlots>(timeline, slots, goal, random, meter);
}

}  // namespace idealloc
