#include "planner/shapes/pair_search.h"

#include <cassert>

#include "core/system/parallel.h"
#include "planner/instance/approximate.h"
#include "planner/tuning.h"

namespace idealloc {

PairSearch::PairSearch(const Pairs& pairs, Random random)
    : pairs_(pairs),
      random_(random),
      choices_of_(pairs.families.size()),
      lowest_(pairs.families.size()),
      highest_(pairs.families.size()),
      ways_(pairs.choices.size()),
      failure_weights_(pairs.families.size()),
      noise_(pairs.families.size()),
      pushed_up_(pairs.families.size()),
      pushed_down_(pairs.families.size()),
      has_moved_(pairs.families.size()) {
  for (JobIndex choice = 0; choice < pairs.choices.size(); ++choice) {
    choices_of_[pairs.choices[choice].lower].push_back(choice);
    choices_of_[pairs.choices[choice].upper].push_back(choice);
  }
}

void PairSearch::undo(std::size_t changes) {
  work_ += 2 * (changes_.size() - changes);
  for (; changes_.size() > changes; changes_.pop_back())
    *changes_.back().first = changes_.back().second;
}

bool PairSearch::reset(Bytes capacity) {
  undo(0);
  const double noise = uniform(random_, 0, 0.5);
  bool feasible = pairs_.families[0].size <= capacity;
  for (JobIndex family = 1; family < lowest_.size(); ++family) {
    const auto& [size, alignment, ranges] = pairs_.families[family];
    lowest_[family] = alignment.padding_at(0);
    highest_[family] = capacity - size - modulo(capacity - size + alignment.phase, alignment.unit);
    feasible = feasible && lowest_[family] <= highest_[family];
    failure_weights_[family] *= Tuning::kPairFailuresKept;
    noise_[family] = 1 + noise * random_.fraction();
  }
  noise_[0] = 1;
  failure_weights_[0] = 0;
  for (JobIndex family = 0; feasible && family < lowest_.size(); ++family) note_move(family);
  work_ += 30 * lowest_.size();
  return feasible;
}

void PairSearch::note_move(JobIndex family) {
  if (!has_moved_[family]) moved_.push_back(family);
  has_moved_[family] = true;
}

// A push that an alignment has lengthened may not be repeated, so the count starts anew there.
bool PairSearch::separate(JobIndex below, JobIndex above, Bytes by) {
  if (const Bytes least = lowest_[below] + by; least > lowest_[above]) {
    const Bytes padding = pairs_.families[above].alignment.padding_at(least);
    pushed_up_[above] = padding > 0 ? 0 : pushed_up_[below] + 1;
    set(lowest_[above], least + padding);
    note_move(above);
    if (lowest_[above] > highest_[above] || pushed_up_[above] > lowest_.size()) return false;
  }
  if (const Bytes most = highest_[above] - by; most < highest_[below]) {
    const Alignment& alignment = pairs_.families[below].alignment;
    const Bytes excess = alignment.unit == 1 ? 0 : modulo(most + alignment.phase, alignment.unit);
    pushed_down_[below] = excess > 0 ? 0 : pushed_down_[above] + 1;
    set(highest_[below], most - excess);
    note_move(below);
    if (lowest_[below] > highest_[below] || pushed_down_[below] > lowest_.size()) return false;
  }
  return true;
}

inline bool PairSearch::apply(JobIndex choice) {
  const auto& [lower, upper, over, under] = pairs_.choices[choice];
  if (ways_[choice] == kOpen) {
    const bool can_be_over = lowest_[lower] + over <= highest_[upper];
    if (can_be_over && lowest_[upper] + under <= highest_[lower]) return true;
    set(ways_[choice], can_be_over ? kOver : kUnder);
  }
  if (ways_[choice] == kOver ? separate(lower, upper, over) : separate(upper, lower, under))
    return true;
  failure_weights_[lower] += 1;
  failure_weights_[upper] += 1;
  return false;
}

// Also gives up, as if it had failed, once the meter is exhausted.
bool PairSearch::propagate(Meter& meter) {
  bool feasible = true;
  for (; !moved_.empty(); moved_.pop_front()) {
    const JobIndex family = moved_.front();
    has_moved_[family] = false;
    if (!feasible) continue;
    meter.spend(std::exchange(work_, 0) + 10 + 4 * choices_of_[family].size());
    feasible = !meter.exhausted() && std::ranges::all_of(choices_of_[family], [&](JobIndex choice) {
      return apply(choice);
    });
  }
  std::ranges::fill(pushed_up_, 0);
  std::ranges::fill(pushed_down_, 0);
  return feasible;
}

bool PairSearch::decide(JobIndex choice, Way way, Meter& meter) {
  set(ways_[choice], way);
  note_move(pairs_.choices[choice].upper);
  return propagate(meter);
}

std::optional<JobIndex> PairSearch::find_collision() {
  std::optional<JobIndex> best;
  double best_slack = 0;
  double best_weight = 0;
  for (JobIndex choice = 0; choice < ways_.size(); ++choice) {
    const auto& [lower, upper, over, under] = pairs_.choices[choice];
    const Bytes rise = lowest_[upper] - lowest_[lower];
    if (rise >= over || -rise >= under) continue;
    const auto slack = static_cast<double>(highest_[upper] - lowest_[lower] - over +
                                           highest_[lower] - lowest_[upper] - under + 1);
    const double weight =
        (1 + failure_weights_[lower] + failure_weights_[upper]) * noise_[lower] * noise_[upper];
    work_ += 6;
    if (best && slack * best_weight >= best_slack * weight) continue;
    best = choice;
    best_slack = slack;
    best_weight = weight;
  }
  work_ += 2 * ways_.size();
  return best;
}

PairSearch::Way PairSearch::first_way(JobIndex choice, const Offsets& guide) {
  const auto& [lower, upper, over, under] = pairs_.choices[choice];
  if (!guide.empty()) return guide[upper] - guide[lower] >= over ? kOver : kUnder;
  const auto slack = [&](JobIndex below, JobIndex above, Bytes by) {
    return static_cast<double>(highest_[above] - lowest_[below] - by + 1) * noise_[below];
  };
  return slack(lower, upper, over) >= slack(upper, lower, under) ? kOver : kUnder;
}

PairSearch::Outcome PairSearch::run(Bytes capacity, const Offsets& guide, Meter& meter) {
  ++runs_;
  std::uint64_t failures_left =
      Tuning::kPairFailuresInRun * (runs_ & (0 - runs_));  // 1, 2, 1, 4, ...
  std::vector<Decision> decisions;
  for (bool feasible = reset(capacity) && propagate(meter); !meter.exhausted();) {
    if (feasible) {
      const std::optional<JobIndex> choice = find_collision();
      if (!choice) return Outcome::Found;
      const Way way = first_way(*choice, guide);
      decisions.push_back({*choice, way == kOver ? kUnder : kOver, changes_.size()});
      feasible = decide(*choice, way, meter);
      continue;
    }
    if (decisions.empty()) return Outcome::Impossible;
    if (failures_left-- == 0) break;
    const Decision last = decisions.back();
    decisions.pop_back();
    undo(last.changes);
    feasible = decide(last.choice, last.other_way, meter);
  }
  return Outcome::GivenUp;
}

namespace {

constexpr unsigned kSearchers = 2;
constexpr Work kFirstSlice = 200'000;

}  // namespace

PairPlanner::PairPlanner(Pairs pairs, Random random)
    : pairs_(std::move(pairs)), slice_(kFirstSlice) {
  for (const auto& [size, alignment, ranges] : pairs_.families) {
    step_ = std::gcd(step_, size);
    if (alignment.unit > 1) step_ = std::gcd(step_, std::gcd(alignment.unit, alignment.phase));
  }
  for (const Pairs::Choice& choice : pairs_.choices)
    step_ = std::gcd(step_, std::gcd(choice.over, choice.under));
  step_ = std::max<Bytes>(step_, 1);
  searchers_.reserve(kSearchers);
  for (unsigned number = 0; number < kSearchers; ++number)
    searchers_.push_back({{pairs_, random.fork(number)}, random.fork(number).fork(0)});
}

void PairPlanner::run(Searcher& searcher, const PlanContext& context, Work allowance) const {
  auto& [search, random, best, lower_bound] = searcher;
  best = {pairs_.offsets_of_families(context.best.offsets), context.best.makespan};
  lower_bound = context.lower_bound;
  const Offsets no_guide;
  for (Meter meter(allowance, context.interrupt);
       !meter.exhausted() && best.makespan > std::max(context.goal, lower_bound) &&
       lower_bound <= context.capacity;) {
    const double draw = random.fraction();
    const double share = draw < Tuning::kPairRunsAtGoal
                             ? 1
                             : (draw < 2 * Tuning::kPairRunsAtGoal ? random.fraction() : 0);
    const Bytes gap = best.makespan - std::max(context.goal, lower_bound);
    const Bytes capacity = std::min(best.makespan - std::clamp<Bytes>(scaled(gap, share), 1, gap),
                                    kMostUncheckedBytes);
    switch (search.run(capacity, random.chance(Tuning::kPairRunsGuided) ? best.offsets : no_guide,
                       meter)) {
      case PairSearch::Outcome::Impossible: lower_bound = (capacity / step_ + 1) * step_; break;
      case PairSearch::Outcome::GivenUp: break;
      case PairSearch::Outcome::Found:
        best = {search.offsets(), 0};
        for (JobIndex family = 0; family < best.offsets.size(); ++family)
          best.makespan =
              std::max(best.makespan, best.offsets[family] + pairs_.families[family].size);
    }
  }
}

void PairPlanner::improve(PlanContext& context, Work allowance) {
  assert(context.best.exists());
  while (allowance >= kSearchers && !context.is_settled() && !context.interrupt()) {
    const Work slice = std::min(slice_, allowance / kSearchers);
    parallel_for(kSearchers, [&](std::size_t at) { run(searchers_[at], context, slice); });
    for (const Searcher& searcher : searchers_) {
      context.lower_bound = std::max(context.lower_bound, searcher.lower_bound);
      context.offer({pairs_.offsets_of_jobs(searcher.best.offsets), searcher.best.makespan});
    }
    allowance -= kSearchers * slice;
    if (slice == slice_) slice_ += slice_ / 4;
  }
}

}  // namespace idealloc
