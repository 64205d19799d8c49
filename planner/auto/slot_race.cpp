#include "planner/auto/slot_race.h"

#include "planner/auto/slot_planners.h"
#include "planner/auto/strategies.h"
#include "planner/instance/approximate.h"
#include "planner/instance/parallel.h"
#include "planner/slots/pouring.h"

namespace idealloc {
namespace {

// Up to here, a pass over the jobs themselves is quick, and slots are one strategy among others.
constexpr std::size_t kLongProblem = 500'000;
// Planning takes about 200 bytes a slot. A rule that gives more than this is replaced by a laxer
// one.
constexpr std::size_t kMostSlots = 3'000'000;
constexpr SlotRule kLaxRule{0.75, 0.001, 2, 0.004};
// If slots are no fewer than the jobs over this, the jobs themselves get a turn.
constexpr std::size_t kPoorReduction = 3;
// An entrant's turn is this part of the budget, but enough for a few passes. The first is shorter.
constexpr Work kTurnsInBudget = 12;
constexpr Work kFirstTurnsInBudget = 36;
constexpr Work kTurnWorkPerSlot = 6000;
// What two new entrants take before they can be judged.
constexpr Work kHeatWorkPerEvent = 30;
constexpr Work kHeatWorkPerSlot = 50'000;

// Jobs that are live together need a slot each. A sample shows how many those are.
bool is_mostly_live_at_once(const JobList& jobs) {
  constexpr Bytes kSampled = 1024;
  Random random(0);
  JobList sample;
  while (sample.size() < kSampled) {
    const Job job = jobs[random.below(jobs.size())];
    sample.push_back({job.lower, job.upper, 1});
  }
  return find_peak(sample).load > kSampled / Bytes{kPoorReduction};
}

struct Method {
  SlotRule rule;
  bool pours = false;
};

struct Entrant {
  Method method;
  std::size_t slots = 0;
  std::unique_ptr<SlotPlanner> planner;  // Null if there were too many slots.
};

class Race {
 public:
  Race(const Timeline& timeline, Bytes to_beat, PlanLimits& limits)
      : timeline_(timeline),
        limits_(limits),
        strategies_(all_strategies()),
        effort_(limits),
        random_(limits.random),
        to_beat_(to_beat) {
    std::erase_if(strategies_, [](const Strategy& strategy) { return strategy.name == "slots"; });
  }

  std::optional<PackedColumn> run() {
    start();
    for (unsigned heat = 0; best() > goal() && effort_.has_more(best()); ++heat) {
      if (heat > 0 && effort_.has_stalled(best())) break;
      const bool can_improve = leader_.planner->makespan() > leader_.planner->lower_bound();
      if (!can_improve || effort_.meter().left() > heat_work()) run_heat(heat);
      take_turn(leader_, kTurnsInBudget);
    }
    if (leader_.planner->makespan() == kMaxBytes) return {};
    SlotPlan plan = std::exchange(leader_.planner, {})->plan();
    if (plan.makespan >= to_beat_) return {};
    return spread_over_jobs(timeline_, leader_.method.rule, std::move(plan));
  }

 private:
  // With padding, no plan of slots is lower than the padded load, though one of jobs may be.
  Bytes goal() const {
    return std::max({limits_.goal, limits_.lower_bound, timeline_.padded_max_load()});
  }
  Bytes best() const { return std::min(to_beat_, leader_.planner->makespan()); }
  std::size_t jobs() const { return timeline_.events() / 2; }
  Work heat_work() const {
    return kHeatWorkPerEvent * timeline_.events() + kHeatWorkPerSlot * first_slots_ +
           2 * limits_.budget / kTurnsInBudget;
  }

  Entrant enter(Method method, std::size_t most_slots, Random random, Meter& meter) const {
    auto slots = make_slots(timeline_, method.rule, most_slots, meter);
    if (!slots) return {method, 0, nullptr};
    const std::size_t count = slots->jobs.size();
    method.pours = method.pours && Pouring::suits(*slots);
    return {
        method, count,
        method.pours
            ? pouring_slot_planner(timeline_, method.rule, std::move(*slots), goal(), random, meter)
            : whole_slot_planner(std::move(*slots), strategies_, goal(), random, meter)};
  }

  void start() {
    Meter meter = endless_meter();
    SlotRule rule = SlotRule::first();
    rule.idle_share = std::min(ratio(goal() - timeline_.padded_max_load(), goal()) / 4, 0.01);
    leader_ = enter({rule}, kMostSlots, random_.fork(0), meter);
    if (!leader_.planner) leader_ = enter({kLaxRule}, kMaxJobs, random_.fork(0), meter);
    effort_.meter().spend(meter.spent());
    first_slots_ = leader_.slots;
    take_turn(leader_, kFirstTurnsInBudget);
  }

  void take_turn(const Entrant& entrant, Work turns_in_budget) {
    const Work until = effort_.meter().spent() +
                       std::max(limits_.budget / turns_in_budget, kTurnWorkPerSlot * entrant.slots);
    for (SlotPlanner& planner = *entrant.planner;; planner.improve(effort_)) {
      // Slots only restrict the problem, so their bound proves nothing unless each has one job.
      if (entrant.slots == jobs()) {
        limits_.lower_bound =
            std::max(limits_.lower_bound, planner.lower_bound() - timeline_.most_padding());
      }
      const Bytes makespan = std::min(best(), planner.makespan());
      if (makespan <= goal()) break;
      limits_.report(makespan, limits_.lower_bound);
      if (planner.lower_bound() >= makespan || effort_.meter().spent() >= until ||
          !effort_.has_more(makespan))
        break;
    }
  }

  std::array<Method, 2> methods_for(unsigned heat) {
    const double gap = ratio(best() - goal(), best());
    const auto mutated = [&] { return leader_.method.rule.mutated(gap, random_); };
    if (heat > 0) {
      const bool pours = leader_.method.pours;
      return {{{mutated(), pours}, {mutated(), random_.chance(0.25) ? !pours : pours}}};
    }
    const bool reduces_poorly = first_slots_ > jobs() / kPoorReduction && jobs() <= kMostSlots;
    return {{{SlotRule::for_pouring(gap), true},
             {reduces_poorly ? SlotRule{} : SlotRule::lenient(gap)}}};
  }

  // A sweep is sequential, so two rules are applied side by side.
  void run_heat(unsigned heat) {
    const std::array<Method, 2> methods = methods_for(heat);
    const std::size_t most_slots =
        std::min(kMostSlots, kPoorReduction * first_slots_ + kLongProblem);
    std::array<Entrant, 2> entrants;
    std::array<Work, 2> spent{};
    const std::size_t count = std::min<std::uint64_t>(methods.size(), effort_.tasks_left());
    in_parallel(count, [&](std::size_t at) {
      Meter meter(kUnlimitedWork, limits_.interrupt);
      entrants[at] = enter(methods[at], most_slots, random_.fork(at + 1), meter);
      spent[at] = meter.spent();
    });
    effort_.count_tasks(count);
    effort_.meter().spend(spent[0] + spent[1]);
    for (Entrant& entrant : entrants) {
      if (!entrant.planner) continue;
      take_turn(entrant, kTurnsInBudget);
      if (entrant.planner->makespan() < leader_.planner->makespan()) leader_ = std::move(entrant);
    }
  }

  const Timeline& timeline_;
  PlanLimits& limits_;
  std::vector<Strategy> strategies_;
  Effort effort_;
  Random random_;
  Bytes to_beat_;
  std::size_t first_slots_ = 0;
  Entrant leader_;
};

}  // namespace

bool suits_slots(const PackedProblem& problem) {
  if (problem.jobs.size() - problem.pins.size() <= kLongProblem ||
      is_mostly_live_at_once(problem.jobs))
    return false;
  Bytes total = 0;
  for (const Job& job : problem.jobs)
    total = saturating_add(saturating_add(total, job.size), job.alignment);
  return total < kModestBytes && std::ranges::all_of(problem.pins, [](const Pin& pin) {
           return pin.offset < kModestBytes;
         });
}

std::optional<PackedColumn> race_slots(const Timeline& timeline, Bytes to_beat,
                                       PlanLimits& limits) {
  return Race(timeline, to_beat, limits).run();
}

}  // namespace idealloc
