#include "planner/auto/slot_planners.h"

#include "planner/auto/parts_planner.h"
#include "planner/instance/parallel.h"
#include "planner/skyline/flush_pass.h"
#include "planner/slots/pouring.h"

namespace idealloc {
namespace {

class WholeSlots final : public SlotPlanner {
 public:
  WholeSlots(PackedProblem slots, Strategies strategies, Bytes goal, Random random, Meter& meter)
      : slots_(std::move(slots)),
        conversion_(slots_),
        planner_(conversion_.instance(), strategies, random, std::max(goal, conversion_.max_load()),
                 {}, meter) {}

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
  PartsPlanner planner_;
};

// A pass is judged by the plan after pouring, which its own makespan says little about.
class PouredSlots final : public SlotPlanner {
 public:
  PouredSlots(const Timeline& timeline, const Slots& slots, Bytes goal, Random random, Meter& meter)
      : max_load_(find_peak(slots.problem.jobs).load),
        goal_(std::max(goal, max_load_)),
        random_(random),
        pouring_(timeline, slots, meter),
        usual_size_(pouring_.usual_size()),
        large_(pouring_.large()) {}

  Bytes makespan() const override { return best_.makespan; }
  Bytes lower_bound() const override { return max_load_; }
  SlotPlan plan() const override { return best_; }

  void improve(Effort& effort) override {
    std::array<Attempt, 2> attempts{
        {{rounds_++ == 0 ? best_recipe_ : best_recipe_.mutated(random_)},
         {best_recipe_.mutated(random_)}}};
    const std::size_t count = std::min<std::uint64_t>(attempts.size(), effort.tasks_left());
    in_parallel(count, [&](std::size_t at) { make(attempts[at], effort.meter().interrupt()); });
    effort.count_tasks(count);
    for (Attempt& attempt : attempts) {
      effort.meter().spend(attempt.spent);
      if (attempt.plan.makespan >= best_.makespan) continue;
      best_ = std::move(attempt.plan);
      best_recipe_ = attempt.recipe;
    }
  }

 private:
  struct Attempt {
    FlushRecipe recipe;
    SlotPlan plan = {};
    Work spent = 0;
  };

  void make(Attempt& attempt, const Interrupt& interrupt) const {
    Meter meter(kUnlimitedWork, interrupt);
    const Placement large = flush_pass(large_, attempt.recipe, usual_size_, best_.makespan, meter);
    if (large.exists()) attempt.plan = pouring_.pour(large, goal_, best_.makespan, meter);
    attempt.spent = meter.spent();
  }

  Bytes max_load_;
  Bytes goal_;
  Random random_;
  Pouring pouring_;
  Bytes usual_size_;
  IndexedInstance large_;
  FlushRecipe best_recipe_ = FlushRecipe::for_pouring();
  std::uint64_t rounds_ = 0;
  SlotPlan best_;
};

}  // namespace

std::unique_ptr<SlotPlanner> whole_slot_planner(PackedProblem slots, Strategies strategies,
                                                Bytes goal, Random random, Meter& meter) {
  return std::make_unique<WholeSlots>(std::move(slots), strategies, goal, random, meter);
}

std::unique_ptr<SlotPlanner> pouring_slot_planner(const Timeline& timeline, const Slots& slots,
                                                  Bytes goal, Random random, Meter& meter) {
  return std::make_unique<PouredSlots>(timeline, slots, goal, random, meter);
}

}  // namespace idealloc
