#include "planner/auto/long_problem.h"

#include <cassert>

#include "core/system/parallel.h"
#include "planner/auto/baselines.h"
#include "planner/auto/slot_planners.h"
#include "planner/auto/strategies.h"
#include "planner/instance/approximate.h"
#include "planner/slots/hole_filling.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

constexpr SlotRule kLaxRule{0.75, 0.001, 2, 0.004};
// What a round costs, in which two new rules make their slots and are planned far enough to
// compare.
constexpr Work kRoundWorkPerEvent = 30;
constexpr Work kRoundWorkPerSlot = 20'000;

// Jobs that are live together need a slot each, so slots gain little if most are. A sample shows
// that.
bool is_mostly_live_at_once(const JobList& jobs) {
  constexpr Bytes kSampled = 1024;
  Random random(0);
  JobList sample;
  while (sample.size() < kSampled) {
    const Job job = jobs[random.below(jobs.size())];
    sample.push_back({job.lower, job.upper, 1});
  }
  return find_peak(sample).load > kSampled / Bytes{Tuning::kLeastJobsPerSlot};
}

struct Method {
  SlotRule rule;
  bool fills_holes = false;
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
        strategies_(all_strategies(limits.tuning, true)),
        effort_(limits),
        random_(limits.random),
        to_beat_(to_beat) {}

  std::optional<PackedColumn> run() {
    start();
    for (unsigned round = 0; should_continue(); ++round) {
      if (round > 0 && effort_.has_stalled(lowest())) break;

      const bool can_improve = best_.planner->makespan() > best_.planner->lower_bound();
      if (is_within(Tuning::kWasteWorthNewSlots, lowest()) && !can_improve) break;
      if (!can_improve || (limits_.tuning.left_out != "new-rules" && !accepts_small_waste() &&
                           effort_.meter().left() > round_work()))
        try_new_rules(round);
      improve_for_one_turn(best_, turns_in_budget());
    }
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
           2 * limits_.budget / Tuning::kTurnsInBudget;
  }
  // Whether a second rule is applied beside the first. On a very long problem, waiting for the
  // first plan's waste before choosing that rule would add a whole sweep to the time.
  bool starts_with_two_rules() const {
    return limits_.tuning.left_out != "second-rule" && jobs_ > Tuning::kVeryLongProblem &&
           limits_.iterations != 1U && !limits_.has_goal;
  }
  // Whether the user has not said when to stop.
  bool is_default() const {
    return !limits_.has_goal && !limits_.iterations && !limits_.has_time_limit;
  }
  // Whether a little waste is accepted to save making slots again.
  bool accepts_small_waste() const { return is_default() && jobs_ > Tuning::kVeryLongProblem; }
  bool is_within(double share, Bytes makespan) const {
    return accepts_small_waste() && ratio(makespan - goal(), goal()) < share;
  }
  // Whether whole slots waste so little that the default only tries more of them, in short turns.
  // The last bytes go soon under a rule or not at all, and hole filling's long steps seldom help.
  bool is_nearly_done() const {
    return is_default() && !best_.method.fills_holes &&
           ratio(lowest() - goal(), goal()) < Tuning::kWasteWorthNewSlots;
  }
  Work turns_in_budget() const {
    return is_nearly_done() ? Tuning::kFirstTurnsInBudget : Tuning::kTurnsInBudget;
  }
  bool is_close_enough(Bytes makespan) {
    const Work half = limits_.budget / 2;
    const double done =
        static_cast<double>(std::min(effort_.meter().spent(), half)) / static_cast<double>(half);
    return effort_.is_close_enough(makespan, jobs_) ||
           is_within(Tuning::kAcceptedWasteAtFirst +
                         done * (Tuning::kAcceptedWasteAtLast - Tuning::kAcceptedWasteAtFirst),
                     makespan);
  }
  bool should_continue() {
    return !is_outdone_ && lowest() > goal() && !is_close_enough(lowest()) &&
           effort_.has_more(lowest());
  }
  bool suits_hole_filling(const Slots& slots) const {
    return limits_.tuning.left_out != "hole-filling" &&
           slots.problem.jobs.size() < jobs_ / Tuning::kLeastJobsPerCutSlot &&
           HoleFiller::suits(slots.problem);
  }

  Candidate make_candidate(Method method, std::size_t most_slots, Random random,
                           Meter& meter) const {
    auto slots = make_slots(timeline_, method.rule, most_slots, meter);
    if (!slots) return {};
    method.fills_holes = method.fills_holes && suits_hole_filling(*slots);
    return candidate_of(method, std::make_shared<const Slots>(std::move(*slots)), random, meter);
  }

  Candidate candidate_of(Method method, std::shared_ptr<const Slots> slots, Random random,
                         Meter& meter) const {
    auto planner = method.fills_holes
                       ? hole_filling_planner(timeline_, *slots, goal(), random, meter)
                       : whole_slot_planner(slots->problem, strategies_, goal(), random, meter,
                                            limits_.tuning);
    return {method, std::move(slots), std::move(planner)};
  }

  // The first rule's slots have the jobs' max load, but are harder to plan than a lenient rule's. A
  // sweep is sequential, so the two are applied side by side.
  void start() {
    SlotRule rule = SlotRule::first();
    rule.idle_share = std::min(ratio(goal() - timeline_.padded_max_load(), goal()) / 4, 0.01);
    Meter first_meter = endless_meter();
    Meter second_meter(kUnlimitedWork, limits_.interrupt);
    Candidate second;
    const std::size_t count = starts_with_two_rules() ? 2 : 1;
    parallel_for(count, [&](std::size_t at) {
      if (at == 0) {
        best_ = make_candidate({rule}, Tuning::kMostSlots, random_.fork(0), first_meter);
      } else {
        second = make_candidate({SlotRule::lenient(Tuning::kExpectedWaste)}, Tuning::kFewSlots,
                                random_.fork(1), second_meter);
      }
    });
    if (!best_.planner) best_ = make_candidate({kLaxRule}, kMaxJobs, random_.fork(0), first_meter);
    effort_.count_tasks(count - 1);
    effort_.meter().spend(first_meter.spent() + second_meter.spent());
    first_slots_ = best_.count();
    improve_for_one_turn(best_, Tuning::kFirstTurnsInBudget);
    // With the small slots left out, there is no plan before one improvement.
    if (lowest() == kMaxBytes) best_.planner->improve(effort_);
    if (starts_with_two_rules()) try_existing_slots(second);
  }

  // Tries what needs no further sweep: the second rule's slots, and the first rule's with hole
  // filling.
  void try_existing_slots(Candidate& second) {
    const Method filling{best_.method.rule, true};
    std::shared_ptr<const Slots> first = best_.slots;
    compare_with_best(second, Tuning::kFirstTurnsInBudget);
    if (limits_.tuning.left_out == "early-filling" || !should_continue() ||
        is_within(Tuning::kWasteWorthNewSlots, lowest()) || first_slots_ > Tuning::kFewSlots ||
        !suits_hole_filling(*first))
      return;
    Candidate filled = candidate_of(filling, std::move(first), random_.fork(2), effort_.meter());
    compare_with_best(filled, Tuning::kFirstTurnsInBudget);
  }

  void compare_with_best(Candidate& candidate, Work turns) {
    if (!candidate.planner) return;
    improve_for_one_turn(candidate, turns);
    if (candidate.planner->makespan() < best_.planner->makespan()) best_ = std::move(candidate);
    candidate = {};
  }

  void improve_for_one_turn(const Candidate& candidate, Work turns) {
    const Work until =
        effort_.meter().spent() +
        std::max(limits_.budget / turns, Tuning::kTurnWorkPerSlot * candidate.count());
    for (SlotPlanner& planner = *candidate.planner;; planner.improve(effort_)) {
      // Slots only restrict the problem, so their bound proves nothing unless each has one job.
      if (candidate.count() == jobs_) {
        limits_.lower_bound =
            std::max(limits_.lower_bound, planner.lower_bound() - timeline_.most_padding());
      }
      const Bytes makespan = std::min(lowest(), planner.makespan());
      if (makespan <= goal()) break;
      limits_.report(makespan, limits_.lower_bound);
      is_outdone_ = is_outdone_ || (limits_.baselines != nullptr && effort_.has_more(makespan) &&
                                    limits_.baselines->outdo(makespan, effort_.meter()));
      if (is_outdone_ || planner.lower_bound() >= makespan || is_close_enough(makespan) ||
          effort_.meter().spent() >= until || !effort_.has_more(makespan))
        break;
    }
  }

  std::array<Method, 2> methods_for(unsigned round) {
    const double gap = ratio(lowest() - goal(), lowest());
    const auto mutated = [&] { return best_.method.rule.mutated(gap, random_); };
    const bool fills_holes = best_.method.fills_holes;
    const bool may_fill = !is_nearly_done();
    if (round > 0) {
      return {{{mutated(), fills_holes},
               {mutated(), random_.chance(0.25) && may_fill ? !fills_holes : fills_holes}}};
    }
    const bool reduces_poorly =
        first_slots_ > jobs_ / Tuning::kLeastJobsPerSlot && jobs_ <= Tuning::kMostSlots;
    const SlotRule other = starts_with_two_rules() ? mutated() : SlotRule::lenient(gap);
    return {{{SlotRule::for_hole_filling(gap), may_fill}, {reduces_poorly ? SlotRule{} : other}}};
  }

  void try_new_rules(unsigned round) {
    const std::array<Method, 2> methods = methods_for(round);
    const std::size_t most_slots = std::min(
        Tuning::kMostSlots, Tuning::kLeastJobsPerSlot * first_slots_ + Tuning::kLongProblem);
    std::array<Candidate, 2> candidates;
    std::array<Work, 2> spent{};
    const std::size_t count = std::min<std::uint64_t>(methods.size(), effort_.tasks_left());
    parallel_for(count, [&](std::size_t at) {
      Meter meter(kUnlimitedWork, limits_.interrupt);
      candidates[at] = make_candidate(methods[at], most_slots, random_.fork(at + 1), meter);
      spent[at] = meter.spent();
    });
    effort_.count_tasks(count);
    effort_.meter().spend(spent[0] + spent[1]);
    for (Candidate& candidate : candidates) compare_with_best(candidate, turns_in_budget());
  }

  const Timeline& timeline_;
  std::size_t jobs_;
  PlanLimits& limits_;
  std::vector<Strategy> strategies_;
  Effort effort_;
  Random random_;
  Bytes to_beat_;
  std::size_t first_slots_ = 0;
  bool is_outdone_ = false;  // By the baselines.
  Candidate best_;
};

}  // namespace

bool suits_slots(const PackedProblem& problem) {
  return problem.jobs.size() - problem.pins.size() > Tuning::kLongProblem &&
         is_far_from_overflow(problem) && !is_mostly_live_at_once(problem.jobs);
}

bool is_far_from_overflow(const PackedProblem& problem) {
  return problem.jobs.total_bytes() < kMostUncheckedBytes &&
         std::ranges::all_of(problem.pins,
                             [](const Pin& pin) { return pin.offset < kMostUncheckedBytes; });
}

std::optional<PackedColumn> plan_by_slots(const Timeline& timeline, std::size_t jobs, Bytes to_beat,
                                          PlanLimits& limits) {
  assert(jobs >= timeline.problem().jobs.size());
  return RuleSearch(timeline, jobs, to_beat, limits).run();
}

}  // namespace idealloc
