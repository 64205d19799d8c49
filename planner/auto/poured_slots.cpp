// Plans slots by a flush pass over the large ones, and by pouring the others into its holes.
//
// A pass's own makespan says little about the plan after pouring, and pouring takes as long as many
// passes. So passes are judged by a forecast, and only the best are completed.
#include "planner/auto/slot_planners.h"
#include "planner/instance/parallel.h"
#include "planner/skyline/flush_pass.h"
#include "planner/slots/pouring.h"

namespace idealloc {
namespace {

// A round makes at most this many pairs of passes, and spends about as much on them as on pouring.
constexpr int kMostPairs = 24;
constexpr Work kPassWorkPerSlot = 45'000;
// The first pairs try whole recipes. The others repeat the best pass up to some job, and change the
// recipe only from there on. So they keep what went well, and try again where it may not have.
constexpr std::uint64_t kPairsOfWholeRecipes = 4;

class PouredSlots final : public SlotPlanner {
 public:
  PouredSlots(const Timeline& timeline, const Slots& slots, Bytes goal, Random random, Meter& meter)
      : max_load_(find_peak(slots.problem.jobs).load),
        goal_(std::max(goal, max_load_)),
        random_(random),
        pouring_(timeline, slots, meter),
        usual_size_(pouring_.usual_size()),
        large_(pouring_.large()) {}

  Bytes makespan() const override { return best_.plan.makespan; }
  Bytes lower_bound() const override { return max_load_; }
  SlotPlan plan() const override { return best_.plan; }

  void improve(Effort& effort) override {
    const std::size_t count = std::min<std::uint64_t>(2, effort.tasks_left());
    std::vector<Attempt> attempts = best_passes(count, effort.meter());
    in_parallel(attempts.size(), [&](std::size_t at) {
      Meter meter(kUnlimitedWork, effort.meter().interrupt());
      attempts[at].plan = pouring_.pour(attempts[at].large, goal_, makespan(), meter);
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

  // At most `count`, by ascending forecast.
  std::vector<Attempt> best_passes(std::size_t count, Meter& account) {
    std::vector<Attempt> best;
    const Work until =
        account.spent() + std::min(kPassWorkPerSlot * pouring_.slots(), account.left() / 4);
    for (int pairs = 0; pairs == 0 || (pairs < kMostPairs && account.spent() < until); ++pairs) {
      const Stages& parent = best.empty() ? best_.stages : best[0].stages;
      std::array<Attempt, 2> pair{{{pairs_ == 0 ? parent : mutated(parent)}, {mutated(parent)}}};
      in_parallel(pair.size(), [&](std::size_t at) { make_pass(pair[at], account.interrupt()); });
      ++pairs_;
      for (Attempt& attempt : pair) {
        account.spend(attempt.spent);
        if (is_news(attempt, best)) best.push_back(std::move(attempt));
      }
      std::ranges::sort(best, {}, &Attempt::forecast);
      best.resize(std::min(best.size(), count));
    }
    return best;
  }

  // A change of recipe often changes nothing that matters.
  bool is_news(const Attempt& attempt, const std::vector<Attempt>& others) const {
    return attempt.large.exists() && attempt.large.offsets != best_.large.offsets &&
           std::ranges::count(others, attempt.forecast, &Attempt::forecast) == 0;
  }

  Stages mutated(Stages stages) {
    const JobIndex kept = pairs_ < kPairsOfWholeRecipes ? 0 : random_.below(large_.instance.size());
    std::erase_if(stages, [&](const FlushStage& stage) { return stage.placed > kept; });
    const FlushRecipe recipe = stages.back().recipe.mutated(random_);
    if (stages.back().placed == kept) stages.pop_back();
    stages.push_back({kept, recipe});
    return stages;
  }

  void make_pass(Attempt& attempt, const Interrupt& interrupt) const {
    Meter meter(kUnlimitedWork, interrupt);
    attempt.large = flush_pass(large_, attempt.stages[0].recipe, usual_size_, makespan(), meter,
                               std::span(attempt.stages).subspan(1));
    if (attempt.large.exists()) attempt.forecast = pouring_.forecast(attempt.large, meter);
    attempt.spent = meter.spent();
  }

  Bytes max_load_;
  Bytes goal_;
  Random random_;
  Pouring pouring_;
  Bytes usual_size_;
  IndexedInstance large_;
  std::uint64_t pairs_ = 0;
  Attempt best_{{{0, FlushRecipe::for_pouring()}}};
};

}  // namespace

std::unique_ptr<SlotPlanner> pouring_slot_planner(const Timeline& timeline, const Slots& slots,
                                                  Bytes goal, Random random, Meter& meter) {
  return std::make_unique<PouredSlots>(timeline, slots, goal, random, meter);
}

}  // namespace idealloc
