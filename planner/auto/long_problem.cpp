#include "planner/auto/long_problem.h"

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
// Pouring cuts slots between their jobs, so it needs slots that have at least this many on average.
constexpr std::size_t kJobsInPouredSlot = 10;
// A candidate's turn is this part of the budget, but enough for a few passes. The first is shorter.
constexpr Work kTurnsInBudget = 12;
constexpr Work kFirstTurnsInBudget = 36;
constexpr Work kTurnWorkPerSlot = 6000;
// A round tries two new rules. This is what they take before they can be compared with the best.
constexpr Work kRoundWorkPerEvent = 30;
constexpr Work kRoundWorkPerSlot = 20'000;
// The gap that the second rule is made for, before any plan has shown the real one.
constexpr double kUsualGap = 0.003;
// With more slots than this, there is time to plan only one set of them well.
constexpr std::size_t kFewSlots = 120'000;
// On a very long problem, a sweep costs more than many passes over its slots. So the default tries
// a new rule only if the best one's slots can give no lower plan, and waste this share or more.
constexpr double kCloseForSweeps = 0.0006;
// It stops at a waste that is close enough. That grows with the work done, from the first of these
// shares to the second at half the budget.
constexpr double kCloseAtFirst = 0.00025;
constexpr double kCloseAtLast = 0.001;
constexpr std::size_t kVeryLongProblem = 4'000'000;
// Pouring is good at once, and whole slots gain for longer. So the one that is behind keeps getting
// turns while it wastes at most this many times as much, whenever the other gains under this share.
constexpr Bytes kRivalsWaste = 4;
constexpr double kGainOfTurn = 0.05;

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

// The slots of one method, and their plan so far.
struct Candidate {
  Method method;
  std::shared_ptr<const Slots> slots;
  std::unique_ptr<SlotPlanner> planner;  // Null if there were too many slots.

  std::size_t count() const { return slots->problem.jobs.size(); }
};

// Makes slots by one rule after another, and keeps the candidate whose plan is lowest.
class RuleSearch {
 public:
  RuleSearch(const Timeline& timeline, std::size_t jobs, Bytes to_beat, PlanLimits& limits)
      : timeline_(timeline),
        jobs_(jobs),
        limits_(limits),
        strategies_(suited_to_slots(all_strategies())),
        effort_(limits),
        random_(limits.random),
        to_beat_(to_beat) {}

  std::optional<PackedColumn> run() {
    start();
    for (unsigned round = 0; calls_for_more(); ++round) {
      if (round > 0 && effort_.has_stalled(lowest())) break;
      const bool can_improve = best_.planner->makespan() > best_.planner->lower_bound();
      if (is_within(kCloseForSweeps, lowest()) && !can_improve) break;
      if (!can_improve || (!spares_sweeps() && effort_.meter().left() > round_work()))
        try_new_rules(round);
      const Bytes before = best_.planner->makespan();
      take_turn(best_, kTurnsInBudget);
      if (before - best_.planner->makespan() < scaled(before - goal(), kGainOfTurn))
        turn_to_rival();
    }
    rival_ = {};
    if (best_.planner->makespan() == kMaxBytes) return {};
    SlotPlan plan = std::exchange(best_.planner, {})->plan();
    if (plan.makespan >= to_beat_) return {};
    return spread_over_jobs(timeline_, best_.slots->by_birth, std::move(plan));
  }

 private:
  // With padding, no plan of slots is lower than the padded load, though one of jobs may be.
  Bytes goal() const {
    return std::max({limits_.goal, limits_.lower_bound, timeline_.padded_max_load()});
  }
  Bytes lowest() const { return std::min(to_beat_, best_.planner->makespan()); }
  Work round_work() const {
    return kRoundWorkPerEvent * timeline_.events() + kRoundWorkPerSlot * first_slots_ +
           2 * limits_.budget / kTurnsInBudget;
  }
  // On a very long problem, waiting to see the first plan's gap would cost a whole sweep.
  bool starts_with_two() const {
    return jobs_ > kVeryLongProblem && limits_.iterations != 1U && !limits_.has_goal;
  }
  // Never if the user has said when to stop, or if more work is cheap.
  bool spares_sweeps() const {
    return !limits_.has_goal && !limits_.iterations && !limits_.has_time_limit &&
           jobs_ > kVeryLongProblem;
  }
  bool is_within(double share, Bytes makespan) const {
    return spares_sweeps() && ratio(makespan - goal(), goal()) < share;
  }
  bool is_close_enough(Bytes makespan) {
    const Work half = limits_.budget / 2;
    const double done =
        static_cast<double>(std::min(effort_.meter().spent(), half)) / static_cast<double>(half);
    return is_within(kCloseAtFirst + done * (kCloseAtLast - kCloseAtFirst), makespan);
  }
  bool calls_for_more() {
    return lowest() > goal() && !is_close_enough(lowest()) && effort_.has_more(lowest());
  }
  bool suits_pouring(const Slots& slots) const {
    return slots.problem.jobs.size() < jobs_ / kJobsInPouredSlot && Pouring::suits(slots.problem);
  }

  Candidate make_candidate(Method method, std::size_t most_slots, Random random,
                           Meter& meter) const {
    auto slots = make_slots(timeline_, method.rule, most_slots, meter);
    if (!slots) return {};
    method.pours = method.pours && suits_pouring(*slots);
    return candidate_of(method, std::make_shared<const Slots>(std::move(*slots)), random, meter);
  }

  Candidate candidate_of(Method method, std::shared_ptr<const Slots> slots, Random random,
                         Meter& meter) const {
    auto planner = method.pours
                       ? pouring_slot_planner(timeline_, *slots, goal(), random, meter)
                       : whole_slot_planner(slots->problem, strategies_, goal(), random, meter);
    return {method, std::move(slots), std::move(planner)};
  }

  // The first rule costs nothing at max load, but its slots are harder to plan than a lenient
  // one's. A sweep is sequential, so the two are applied side by side.
  void start() {
    SlotRule rule = SlotRule::first();
    rule.idle_share = std::min(ratio(goal() - timeline_.padded_max_load(), goal()) / 4, 0.01);
    Meter first_meter = endless_meter();
    Meter second_meter(kUnlimitedWork, limits_.interrupt);
    Candidate second;
    const std::size_t count = starts_with_two() ? 2 : 1;
    in_parallel(count, [&](std::size_t at) {
      if (at == 0) {
        best_ = make_candidate({rule}, kMostSlots, random_.fork(0), first_meter);
      } else {
        second = make_candidate({SlotRule::lenient(kUsualGap)}, kFewSlots, random_.fork(1),
                                second_meter);
      }
    });
    if (!best_.planner) best_ = make_candidate({kLaxRule}, kMaxJobs, random_.fork(0), first_meter);
    effort_.count_tasks(count - 1);
    effort_.meter().spend(first_meter.spent() + second_meter.spent());
    first_slots_ = best_.count();
    take_turn(best_, kFirstTurnsInBudget);
    // With crumbs left out, there is no plan before one improvement.
    if (lowest() == kMaxBytes) best_.planner->improve(effort_);
    if (starts_with_two()) try_at_hand(second);
  }

  // The second rule's slots, and then the first's again, by pouring.
  void try_at_hand(Candidate& second) {
    const Method pouring{best_.method.rule, true};
    std::shared_ptr<const Slots> first = best_.slots;
    compare_with_best(second, kFirstTurnsInBudget);
    if (!calls_for_more() || is_within(kCloseForSweeps, lowest()) || first_slots_ > kFewSlots ||
        !suits_pouring(*first))
      return;
    Candidate poured = candidate_of(pouring, std::move(first), random_.fork(2), effort_.meter());
    take_turn(poured, kFirstTurnsInBudget);
    rival_ = std::move(poured);
    rank_rival();
  }

  void turn_to_rival() {
    if (!rival_.planner || !calls_for_more()) return;
    take_turn(rival_, kTurnsInBudget);
    rank_rival();
  }

  void rank_rival() {
    if (rival_.planner->makespan() < best_.planner->makespan()) std::swap(best_, rival_);
    if ((rival_.planner->makespan() - goal()) / kRivalsWaste > lowest() - goal()) rival_ = {};
  }

  void compare_with_best(Candidate& candidate, Work turns_in_budget) {
    if (!candidate.planner) return;
    take_turn(candidate, turns_in_budget);
    if (candidate.planner->makespan() < best_.planner->makespan()) best_ = std::move(candidate);
    candidate = {};
  }

  void take_turn(const Candidate& candidate, Work turns_in_budget) {
    const Work until = effort_.meter().spent() + std::max(limits_.budget / turns_in_budget,
                                                          kTurnWorkPerSlot * candidate.count());
    for (SlotPlanner& planner = *candidate.planner;; planner.improve(effort_)) {
      // Slots only restrict the problem, so their bound proves nothing unless each has one job.
      if (candidate.count() == jobs_) {
        limits_.lower_bound =
            std::max(limits_.lower_bound, planner.lower_bound() - timeline_.most_padding());
      }
      const Bytes makespan = std::min(lowest(), planner.makespan());
      if (makespan <= goal()) break;
      limits_.report(makespan, limits_.lower_bound);
      if (planner.lower_bound() >= makespan || is_close_enough(makespan) ||
          effort_.meter().spent() >= until || !effort_.has_more(makespan))
        break;
    }
  }

  std::array<Method, 2> methods_for(unsigned round) {
    const double gap = ratio(lowest() - goal(), lowest());
    const auto mutated = [&] { return best_.method.rule.mutated(gap, random_); };
    if (round > 0) {
      const bool pours = best_.method.pours;
      return {{{mutated(), pours}, {mutated(), random_.chance(0.25) ? !pours : pours}}};
    }
    const bool reduces_poorly = first_slots_ > jobs_ / kPoorReduction && jobs_ <= kMostSlots;
    const SlotRule other = starts_with_two() ? mutated() : SlotRule::lenient(gap);
    return {{{SlotRule::for_pouring(gap), true}, {reduces_poorly ? SlotRule{} : other}}};
  }

  void try_new_rules(unsigned round) {
    const std::array<Method, 2> methods = methods_for(round);
    const std::size_t most_slots =
        std::min(kMostSlots, kPoorReduction * first_slots_ + kLongProblem);
    std::array<Candidate, 2> candidates;
    std::array<Work, 2> spent{};
    const std::size_t count = std::min<std::uint64_t>(methods.size(), effort_.tasks_left());
    in_parallel(count, [&](std::size_t at) {
      Meter meter(kUnlimitedWork, limits_.interrupt);
      candidates[at] = make_candidate(methods[at], most_slots, random_.fork(at + 1), meter);
      spent[at] = meter.spent();
    });
    effort_.count_tasks(count);
    effort_.meter().spend(spent[0] + spent[1]);
    for (Candidate& candidate : candidates) compare_with_best(candidate, kTurnsInBudget);
  }

  const Timeline& timeline_;
  std::size_t jobs_;
  PlanLimits& limits_;
  std::vector<Strategy> strategies_;
  Effort effort_;
  Random random_;
  Bytes to_beat_;
  std::size_t first_slots_ = 0;
  Candidate best_;
  Candidate rival_;
};

}  // namespace

bool suits_slots(const PackedProblem& problem) {
  if (problem.jobs.size() - problem.pins.size() <= kLongProblem ||
      is_mostly_live_at_once(problem.jobs))
    return false;
  return problem.jobs.total_bytes() < kModestBytes &&
         std::ranges::all_of(problem.pins,
                             [](const Pin& pin) { return pin.offset < kModestBytes; });
}

std::optional<PackedColumn> plan_by_slots(const Timeline& timeline, std::size_t jobs, Bytes to_beat,
                                          PlanLimits& limits) {
  return RuleSearch(timeline, jobs, to_beat, limits).run();
}

}  // namespace idealloc
