#include "planner/memories/exact_choice.h"

#include <cassert>

#include "planner/plan.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

constexpr std::size_t kMostJobs = 64;
constexpr std::size_t kMostFreeGroups = 24;

class ChoiceSearch {
 public:
  ChoiceSearch(const ChoiceToMake& choice, const Options& options, const Deadline& deadline,
               std::vector<Filling>& best)
      : choice_(choice),
        options_(with_iterations(options, Tuning::kIterationsToDecide)),
        deadline_(deadline),
        best_(best),
        free_(choice.free),
        chosen_(best.size()),
        traffic_(best.size()),
        plans_(best.size()) {
    options_.threads = 1;
    std::ranges::stable_sort(free_, std::greater{}, [&](JobIndex at) { return traffic_of({at}); });
    bool fits = true;
    for (std::size_t memory = 0; memory < best.size(); ++memory) {
      loads_.push_back(choice.groups.loads_of(choice.bound_to[memory]));
      traffic_[memory] = traffic_of(choice.bound_to[memory]);
      best_traffic_.push_back(traffic_of(best[memory].groups));
      fits = fits && best[memory].makespan <= choice.capacities[memory];
    }
    if (!fits) best_traffic_.clear();
  }

  bool run() {
    assign_from(0, traffic_of(free_));
    return !has_given_up_ && undecided_ == 0;
  }

 private:
  using GroupSet = std::uint32_t;  // A bit for each of `free_`.
  using Traffic = __int128_t;

  Traffic traffic_of(const Order& groups) const {
    Traffic sum = 0;
    for (const JobIndex group : groups) sum += choice_.groups.all[group].traffic;
    return sum;
  }

  // The plan of the groups that are chosen for the memory; nothing if none that fits is found.
  const std::optional<Filling>& plan_of(std::size_t memory) {
    const auto [entry, is_new] = plans_[memory].try_emplace(chosen_[memory]);
    if (!is_new) return entry->second;
    Order groups = choice_.bound_to[memory];
    for (std::size_t at = 0; at < free_.size(); ++at) {
      if ((chosen_[memory] >> at & 1) != 0) groups.push_back(free_[at]);
    }
    const Order jobs = choice_.groups.jobs_of(groups);
    options_.capacity = choice_.capacities[memory];
    PackedPlan plan = plan_packed(problem_of(choice_.problem, jobs), options_, deadline_);
    undecided_ += plan.figures.fit == Fit::NotFound ? 1 : 0;
    if (++plans_made_ > Tuning::kMostChoicePlans || undecided_ > Tuning::kMostUndecided)
      has_given_up_ = true;
    if (plan.figures.fit == Fit::Fits)
      entry->second = {groups, jobs, std::move(plan.offsets), plan.figures.makespan};
    return entry->second;
  }

  // Adds the group to the memory, or takes it out again. Returns whether the live bytes fit.
  bool toggle(std::size_t at, std::size_t memory) {
    const Groups::Group& group = choice_.groups.all[free_[at]];
    const int sign = ((chosen_[memory] ^= GroupSet{1} << at) >> at & 1) != 0 ? 1 : -1;
    traffic_[memory] += sign * group.traffic;
    bool fits = true;
    for (const FreeJob& demand : group.item.demands) {
      for (Section section = demand.first; section < demand.end; ++section)
        fits &= (loads_[memory][section] += sign * demand.size) <= choice_.capacities[memory];
    }
    return fits;
  }

  // At best, all the groups that are left go into the fastest memory.
  bool may_beat_best(Traffic left) {
    traffic_[0] += left;
    const bool may = traffic_ > best_traffic_;
    traffic_[0] -= left;
    return may;
  }

  // Planning costs far more than adding up loads, so it is done only for whole choices.
  void assign_from(std::size_t at, Traffic left) {
    if (++nodes_ > Tuning::kMostChoiceNodes || (nodes_ % 256 == 1 && deadline_.has_passed()))
      has_given_up_ = true;
    if (has_given_up_ || !may_beat_best(left)) return;
    if (at == free_.size()) return take_if_it_fits();
    for (std::size_t memory = 0; memory < chosen_.size(); ++memory) {
      if (toggle(at, memory)) assign_from(at + 1, left - choice_.groups.all[free_[at]].traffic);
      toggle(at, memory);
    }
  }

  void take_if_it_fits() {
    for (std::size_t memory = 0; memory < chosen_.size(); ++memory) {
      if (!plan_of(memory)) return;
    }
    for (std::size_t memory = 0; memory < chosen_.size(); ++memory)
      best_[memory] = *plan_of(memory);
    best_traffic_ = traffic_;
  }

  const ChoiceToMake& choice_;
  Options options_;
  const Deadline& deadline_;
  std::vector<Filling>& best_;
  std::vector<Traffic> best_traffic_;  // By memory. Empty, and so the least, while none fits.
  Order free_;                         // The most traffic first.

  // By memory, for the choice that is being made.
  std::vector<GroupSet> chosen_;
  std::vector<Traffic> traffic_;
  std::vector<std::vector<Bytes>> loads_;

  std::vector<std::map<GroupSet, std::optional<Filling>>> plans_;
  std::size_t nodes_ = 0;
  std::size_t plans_made_ = 0;
  std::size_t undecided_ = 0;
  bool has_given_up_ = false;
};

}  // namespace

bool improve_exactly(const ChoiceToMake& choice, const Options& options, const Deadline& deadline,
                     std::vector<Filling>& fillings) {
  assert(fillings.size() == choice.capacities.size());
  return choice.problem.jobs.size() <= kMostJobs && choice.free.size() <= kMostFreeGroups &&
         ChoiceSearch(choice, options, deadline, fillings).run();
}

}  // namespace idealloc
