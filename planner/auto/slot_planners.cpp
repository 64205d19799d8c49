#include "planner/auto/slot_planners.h"

#include "planner/auto/parts_planner.h"
#include "planner/indexes/fit_the_rest.h"
#include "planner/instance/tuning.h"
#include "planner/slots/tiny_slots.h"

namespace idealloc {
namespace {

// Where most slots are tiny, it plans the others first. It turns to all of them together once the
// tiny ones cause more of the waste than the others do.
class WholeSlots final : public SlotPlanner {
 public:
  WholeSlots(PackedProblem slots, Strategies strategies, Bytes goal, Random random, Meter& meter)
      : slots_(std::move(slots)),
        conversion_(slots_),
        strategies_(strategies),
        random_(random),
        goal_(std::max(goal, conversion_.max_load())) {
    const Instance& all = conversion_.instance();
    if (all.size() > Tuning::kLeastSlotsToDeferTiny)
      kept_ = all_but_tiny(all, conversion_.max_load());
    if (kept_.size() > all.size() / 2) kept_ = {};
    if (is_thinned()) thinned_ = with_only(all, kept_);
    planner_.emplace(is_thinned() ? thinned_ : all, strategies, random, goal_, Placement{}, meter);
  }

  Bytes makespan() const override { return is_thinned() ? fitted_.makespan : planner_->makespan(); }
  Bytes lower_bound() const override {
    return std::max(planner_->lower_bound(), conversion_.max_load());
  }

  void improve(Effort& effort) override {
    if (!is_thinned()) return planner_->improve(effort);
    const Work until = effort.meter().spent() + Tuning::kWorkBetweenFittings * slots_.jobs.size();
    const auto can_go_on = [&] {
      return !planner_->is_done() && effort.has_more(planner_->makespan());
    };
    while (effort.meter().spent() < until && can_go_on()) planner_->improve(effort);
    if (planner_->makespan() < fitted_around_) fit_tiny(effort.meter());
    const bool tiny_waste_more =
        !can_go_on() || fitted_.makespan - fitted_around_ > fitted_around_ - goal_;
    if (!tiny_waste_more || fitted_.makespan <= goal_ || !effort.has_more(fitted_.makespan)) return;
    kept_ = {};
    Meter meter = endless_meter();
    planner_.emplace(conversion_.instance(), strategies_, random_, goal_, fitted_, meter);
    effort.meter().spend(meter.spent());
  }

  SlotPlan plan() const override {
    const PackedColumn offsets =
        conversion_.to_plan(is_thinned() ? fitted_.offsets : planner_->placement().offsets);
    return {offsets.unpacked(), {}, makespan_of(slots_.jobs, offsets)};
  }

 private:
  bool is_thinned() const { return !kept_.empty(); }

  // The first call ignores interrupts, since there is no plan before it.
  void fit_tiny(Meter& account) {
    const Placement others = planner_->placement();
    fitted_around_ = others.makespan;
    Meter meter = fitted_.exists() ? Meter(kUnlimitedWork, account.interrupt()) : endless_meter();
    Placement all =
        fit_the_rest(conversion_.instance(), kept_, others.offsets, fitted_.makespan, meter);
    account.spend(meter.spent());
    if (all.makespan < fitted_.makespan) fitted_ = std::move(all);
  }

  PackedProblem slots_;
  Conversion conversion_;
  Strategies strategies_;
  Random random_;
  Bytes goal_;
  Order kept_;  // The jobs of `thinned_`; none while the planner has all.
  Instance thinned_;
  std::optional<PartsPlanner> planner_;
  Placement fitted_;                 // The best with the tiny slots fitted in.
  Bytes fitted_around_ = kMaxBytes;  // The others' makespan at the last try.
};

}  // namespace

std::unique_ptr<SlotPlanner> whole_slot_planner(PackedProblem slots, Strategies strategies,
                                                Bytes goal, Random random, Meter& meter) {
  return std::make_unique<WholeSlots>(std::move(slots), strategies, goal, random, meter);
}

}  // namespace idealloc
