#include "planner/shapes/pair_planner.h"

#include <cassert>
#include "core/system/parallel.h"
#include "planner/instance/approximate.h"
#include "planner/instance/tuning.h"

namespace idealloc {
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
    const double share =
        draw < Tuning::kPairRunsAtGoal
            ? 1
            : (draw < Tuning::kPairRunsAtGoal + Tuning::kPairRunsInBetween ? random.fraction() : 0);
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
