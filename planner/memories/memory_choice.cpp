// The memories are filled one by one, the fastest first, and the last takes what is left. A
// knapsack looks only at live bytes, so the planner then has to find those jobs a place.
#include "planner/memories/memory_choice.h"

#include "core/constraints/load.h"
#include "planner/instance/approximate.h"
#include "planner/memories/exact_choice.h"
#include "planner/plan.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

std::string in_bytes(Bytes bytes) { return std::to_string(bytes) + " B"; }

class MemoryChooser {
 public:
  MemoryChooser(const PackedProblem& problem, const Memories& memories, std::size_t pools,
                const Options& options, const Deadline& deadline, const JobNames& names)
      : problem_(problem),
        capacities_(memories.capacities),
        names_(names),
        groups_(problem),
        options_(options),
        deadline_(deadline.share(Tuning::kTimeForChoice)),
        bound_to_(pools) {
    for (JobIndex at = 0; at < groups_.all.size(); ++at) {
      Groups::Group& group = groups_.all[at];
      for (const JobIndex job : group.jobs) {
        const Bytes traffic =
            memories.traffic.empty() ? problem.jobs[job].size : memories.traffic[job];
        group.traffic = saturating_add(group.traffic, traffic);
      }
      group.item.value = group.padded.value = static_cast<double>(group.traffic);
      const int memory = required_memory(group, memories.given);
      (memory == kAnyMemory ? free_ : bound_to_[memory]).push_back(at);
    }
  }

  void check_pins(const PinCheck& check) const {
    for (const Order& groups : problem_.pins.empty() ? std::vector<Order>{} : bound_to_) {
      const Order jobs = groups_.jobs_of(groups);
      check(problem_of(problem_, jobs), jobs);
    }
  }

  MemoryChoice choose() {
    MemoryChoice choice{.memory_of = std::vector<int>(problem_.jobs.size()),
                        .shortage = find_shortage()};
    std::vector<Filling> best = fill_all();
    Filling last = best.back();
    double bonus = 1;
    for (int round = 0;
         round < Tuning::kMostRefills && choice.shortage.empty() && best.size() > 1 &&
         best.back().makespan > capacities_.back() && !deadline_.has_passed();
         ++round) {
      reward_relief(last, bonus);
      bonus *= Tuning::kReliefGrowth;
      std::vector<Filling> other = fill_all();
      last = other.back();
      if (last.makespan < best.back().makespan) best = std::move(other);
    }
    if (choice.shortage.empty() && best.size() > 1 &&
        improve_exactly({problem_, groups_, capacities_, bound_to_, free_}, options_, deadline_,
                        best)) {
      Bytes excess = 0;
      for (std::size_t memory = 0; memory < best.size(); ++memory)
        excess += std::max<Bytes>(best[memory].makespan - capacities_[memory], 0);
      if (excess > 0)
        choice.shortage =
            "all were tried. The closest that was found is " + in_bytes(excess) + " short";
    }
    for (std::size_t memory = 0; memory < bound_to_.size(); ++memory) {
      if (memory == best.size()) best.push_back(place(bound_to_[memory]));
      for (const JobIndex job : best[memory].jobs) choice.memory_of[job] = static_cast<int>(memory);
      choice.contents.push_back(
          {std::move(best[memory].jobs), {{}, std::move(best[memory].offsets)}});
    }
    return choice;
  }

 private:
  // The one that is given, or the first that holds a pin, or the only one that is large enough.
  int required_memory(const Groups::Group& group, const std::vector<int>& given) const {
    std::optional<JobIndex> first;
    for (const JobIndex job : given.empty() ? Order{} : group.jobs) {
      if (given[job] == kAnyMemory) continue;
      if (!first) first = job;
      if (given[job] != given[*first]) {
        throw Error(names_.subject(job) + " shares bytes with " + names_.mention(*first) +
                    ", but they are given different memories");
      }
    }
    if (first) return given[*first];
    const auto holds_it = [&](Bytes capacity) { return capacity >= group.least_capacity; };
    const auto count = std::ranges::count_if(capacities_, holds_it);
    if (count == 0)
      return static_cast<int>(std::ranges::max_element(capacities_) - capacities_.begin());
    if (count > 1 && !group.is_pinned) return kAnyMemory;
    return static_cast<int>(std::ranges::find_if(capacities_, holds_it) - capacities_.begin());
  }

  std::string find_shortage() const {
    const auto overflow = [&](const Order& groups, Bytes capacity, const std::string& where) {
      const std::vector<Bytes> loads = groups_.loads_of(groups);
      const auto peak = std::ranges::max_element(loads);
      if (*peak <= capacity) return std::string();
      return "at time " + std::to_string(groups_.times[peak - loads.begin()]) + ", " +
             in_bytes(*peak) + " are live" + where + in_bytes(capacity) + ": " +
             in_bytes(*peak - capacity) + " short";
    };
    Bytes total = 0;
    Order all = free_;
    for (std::size_t memory = 0; memory < capacities_.size(); ++memory) {
      const Bytes capacity = capacities_[memory];
      total = saturating_add(total, capacity);
      all.insert(all.end(), bound_to_[memory].begin(), bound_to_[memory].end());
      Order unpinned = bound_to_[memory];
      for (const JobIndex at : bound_to_[memory]) {
        const Groups::Group& group = groups_.all[at];
        if (group.least_capacity <= capacity) continue;
        const JobIndex largest =
            std::ranges::max(group.jobs, {}, [&](JobIndex job) { return problem_.jobs[job].size; });
        return names_.subject(largest) + " needs " + in_bytes(group.least_capacity) +
               ", but no memory that it may go to has more than " + in_bytes(capacity) + ": " +
               in_bytes(group.least_capacity - capacity) + " short";
      }
      std::erase_if(unpinned, [&](JobIndex at) { return groups_.all[at].is_pinned; });
      if (std::string text = overflow(unpinned, capacity, " that can only be in a memory of ");
          !text.empty())
        return text;
    }
    return overflow(all, total, ", but all memories together have ");
  }

  // A quick search for the lowest plan.
  Filling place(const Order& groups) const {
    Filling filling{groups, groups_.jobs_of(groups)};
    PackedPlan plan = plan_packed(problem_of(problem_, filling.jobs),
                                  with_iterations(options_, Tuning::kIterationsPerChoice),
                                  deadline_.share(Tuning::kTimeForStepOfChoice));
    filling.offsets = std::move(plan.offsets);
    filling.makespan = plan.figures.makespan;
    return filling;
  }

  // Takes out the groups that reach above the capacity, unless they must be there.
  Filling cut_down(const Filling& filling, std::size_t memory) const {
    const auto offset_of = [&](JobIndex job) {
      return filling.offsets[std::ranges::lower_bound(filling.jobs, job) - filling.jobs.begin()];
    };
    const auto fits = [&](JobIndex job) {
      return offset_of(job) + problem_.jobs[job].size <= capacities_[memory];
    };
    Filling kept;
    for (const JobIndex group : filling.groups) {
      if (std::ranges::all_of(groups_.all[group].jobs, fits) ||
          std::ranges::binary_search(bound_to_[memory], group))
        kept.groups.push_back(group);
    }
    kept.jobs = groups_.jobs_of(kept.groups);
    for (const JobIndex job : kept.jobs) {
      kept.offsets.push_back(offset_of(job));
      kept.makespan = std::max(kept.makespan, offset_of(job) + problem_.jobs[job].size);
    }
    return kept;
  }

  // Higher is better.
  std::pair<bool, double> merit_of(const Filling& filling, Bytes capacity) const {
    double value = 0;
    for (const JobIndex group : filling.groups) value += groups_.all[group].item.value;
    return {filling.makespan <= capacity, value};
  }

  Filling fill(std::size_t memory, Order candidates) {
    const Bytes capacity = capacities_[memory];
    std::erase_if(candidates,
                  [&](JobIndex at) { return groups_.all[at].least_capacity > capacity; });
    // Sizes alone may promise room that alignment then takes. Padded ones may leave room unused,
    // where a job with a lower alignment would fit into the padding.
    std::optional<Filling> best;
    for (const auto item : {&Groups::Group::item, &Groups::Group::padded}) {
      std::vector<const KnapsackItem*> items;
      for (const JobIndex group : candidates) items.push_back(&(groups_.all[group].*item));
      const std::vector<Bytes> taken = groups_.loads_of(bound_to_[memory], item);
      for (const double margin : Tuning::kKnapsackMargins) {
        Order groups =
            pick(candidates, fill_knapsack(items, taken, capacity - scaled(capacity, margin),
                                           Random(options_.seed),
                                           deadline_.share(Tuning::kTimeForStepOfChoice)));
        const bool takes_all = groups.size() == candidates.size();
        groups.insert(groups.end(), bound_to_[memory].begin(), bound_to_[memory].end());
        Filling filling = place(groups);
        // It is worth the planner's whole effort to leave the slower memories empty.
        if (filling.makespan > capacity && takes_all && margin == 0 && !best)
          filling = fit_with_full_effort(filling, capacity);
        const bool is_whole = filling.makespan <= capacity;
        if (!is_whole) filling = cut_down(filling, memory);
        if (!best || merit_of(filling, capacity) > merit_of(*best, capacity))
          best = std::move(filling);
        if ((is_whole && takes_all) || deadline_.has_passed()) return std::move(*best);
        if (is_whole) break;
      }
      if (!groups_.has_padding) break;
    }
    return std::move(*best);
  }

  Filling fit_with_full_effort(Filling filling, Bytes capacity) const {
    Options options = options_;
    options.capacity = capacity;
    options.progress = {};
    PackedPlan plan = plan_packed(problem_of(problem_, filling.jobs), options, deadline_.share(0.5),
                                  filling.offsets);
    filling.offsets = std::move(plan.offsets);
    filling.makespan = plan.figures.makespan;
    return filling;
  }

  std::vector<Filling> fill_all() {
    std::vector<Filling> fillings;
    Order left = free_;
    for (std::size_t memory = 0; memory + 1 < capacities_.size(); ++memory) {
      Order placed = fillings.emplace_back(fill(memory, left)).groups;
      std::ranges::sort(placed);
      std::erase_if(left,
                    [&](JobIndex group) { return std::ranges::binary_search(placed, group); });
    }
    const Order& bound = bound_to_[capacities_.size() - 1];
    left.insert(left.end(), bound.begin(), bound.end());
    fillings.push_back(place(left));
    return fillings;
  }

  // Each byte that is live while the last memory is too full gains in value.
  void reward_relief(const Filling& last, double bonus) {
    const std::vector<Bytes> loads = groups_.loads_of(last.groups);
    const Bytes waste = last.makespan - std::ranges::max(loads);
    std::vector<Section> tight_before{0};
    for (const Bytes load : loads)
      tight_before.push_back(tight_before.back() + (load + waste > capacities_.back() ? 1 : 0));
    for (Groups::Group& group : groups_.all) {
      Bytes relief = 0;
      for (const FreeJob& demand : group.item.demands) {
        if (tight_before[demand.end] > tight_before[demand.first])
          relief = std::max(relief, demand.size);
      }
      group.padded.value = group.item.value += bonus * static_cast<double>(relief);
    }
  }

  const PackedProblem& problem_;
  const std::vector<Bytes>& capacities_;
  const JobNames& names_;
  Groups groups_;
  const Options& options_;
  Deadline deadline_;
  std::vector<Order> bound_to_;  // By memory: the groups that must be in it.
  Order free_;
};

void check_memories(const Memories& memories, std::size_t pools, std::size_t jobs,
                    const JobNames& names) {
  if (memories.capacities.empty() || std::ranges::min(memories.capacities) < 0)
    throw Error("there must be at least one memory, and no capacity may be negative");
  for (const std::size_t count : {memories.traffic.size(), memories.given.size()}) {
    if (count != 0 && count != jobs)
      throw Error(std::to_string(count) + " values of traffic or memory for " +
                  std::to_string(jobs) + " jobs");
  }
  for (JobIndex job = 0; job < jobs; ++job) {
    if (!memories.traffic.empty() && memories.traffic[job] < 0)
      throw Error(names.subject(job) + " has negative traffic");
    const int given = memories.given.empty() ? kAnyMemory : memories.given[job];
    if (given < kAnyMemory || std::cmp_greater_equal(given, pools))
      throw Error(names.subject(job) + " is given memory " + std::to_string(given) +
                  ", but there is none");
  }
}

}  // namespace

std::string MemoryChoice::refusal(const std::string& memory, Bytes excess) const {
  if (!shortage.empty()) return "no choice of memories fits: " + shortage;
  return "no choice of memories that fits was found, though one may exist. In the best, " + memory +
         " is " + in_bytes(excess) + " short";
}

MemoryChoice choose_memories(const PackedProblem& problem, const Memories& memories,
                             const std::vector<std::optional<Bytes>>& other_pools,
                             const Options& options, const Deadline& deadline,
                             const PinCheck& check_pins, const JobNames& names) {
  std::vector<std::optional<Bytes>> capacities(memories.capacities.begin(),
                                               memories.capacities.end());
  capacities.insert(capacities.end(), other_pools.begin(), other_pools.end());
  check_memories(memories, capacities.size(), problem.jobs.size(), names);
  max_load_of(problem);  // It throws if the loads could overflow.
  MemoryChooser chooser(problem, memories, capacities.size(), options, deadline, names);
  chooser.check_pins(check_pins);
  MemoryChoice choice = chooser.choose();

  // The quick plans of the choice are now worked on as the options say. Each memory gets the share
  // of the time that it has of the jobs still to plan.
  std::size_t waiting = problem.jobs.size();
  Options for_memory = options;
  for (std::size_t memory = 0; memory < capacities.size(); ++memory) {
    auto& [jobs, plan] = choice.contents[memory];
    for_memory.capacity = capacities[memory];
    const double share = ratio(std::ssize(jobs) + 1, static_cast<std::int64_t>(waiting) + 1);
    plan = plan_packed(problem_of(problem, jobs), for_memory, deadline.share(share), plan.offsets);
    waiting -= jobs.size();
  }
  return choice;
}

}  // namespace idealloc
