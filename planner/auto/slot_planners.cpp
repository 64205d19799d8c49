#include "planner/auto/slot_planners.h"

#include <cassert>

#include "core/system/parallel.h"
#include "planner/auto/parts_planner.h"
#include "planner/indexes/fit_index.h"
#include "planner/slots/hole_filling.h"
#include "planner/slots/tiny_slots.h"
#include "planner/strategies/flush_pass.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

// Where most slots are tiny, it plans the others first. It turns to all of them together once the
// tiny ones cause more of the waste than the others do.
class WholeSlots final : public SlotPlanner {
 public:
  WholeSlots(PackedProblem slots, Strategies strategies, Bytes goal, Random random, Meter& meter,
             bool defers_tiny)
      : slots_(std::move(slots)),
        conversion_(slots_),
        strategies_(strategies),
        random_(random),
        goal_(std::max(goal, conversion_.max_load())) {
    const Instance& all = conversion_.instance();
    if (defers_tiny && all.size() > Tuning::kLeastSlotsToDeferTiny)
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
                                                Bytes goal, Random random, Meter& meter,
                                                bool defers_tiny) {
  return std::make_unique<WholeSlots>(std::move(slots), strategies, goal, random, meter,
                                      defers_tiny);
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
