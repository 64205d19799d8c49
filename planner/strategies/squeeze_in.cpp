#include "planner/strategies/squeeze_in.h"

#include <cassert>

#include "planner/instance/approximate.h"
#include "planner/strategies/ranked_pass.h"
#include "planner/strategies/skyline.h"
#include "planner/tuning.h"

namespace idealloc {

OffsetRanges::OffsetRanges(const Instance& instance)
    : instance_(instance), contour_(instance.sections) {
  entries_.reserve(instance.size() + instance.obstacles.size());
  for (const FreeJob& buffer : instance.jobs) entries_.push_back({buffer});
  for (const Obstacle& obstacle : instance.obstacles) {
    entries_.push_back({{obstacle, obstacle.high - obstacle.low}, obstacle.low, obstacle.low});
  }
}

Order OffsetRanges::order_of(const Offsets& offsets) {
  assert(offsets.size() == instance_.size());
  Order order;
  for (JobIndex entry = 0; entry < entries_.size(); ++entry) {
    if (!is_fixed(entry)) entries_[entry].lowest = offsets[entry];
    if (entries_[entry].lowest != kNoOffset) order.push_back(entry);
  }
  sort_by(order, [&](JobIndex entry) { return entries_[entry].lowest; });
  return order;
}

void OffsetRanges::update(const Order& order, Bytes capacity) {
  contour_.clear();
  for (const JobIndex index : order) {
    Entry& entry = entries_[index];
    contour_.stack(entry, [&](Bytes floor) {
      if (!is_fixed(index)) entry.lowest = instance_.align(index, floor);
      return entry.lowest_top();
    });
  }
  contour_.clear();  // Now it hangs from the capacity.
  for (std::size_t at = order.size(); at-- > 0;) {
    const JobIndex index = order[at];
    Entry& entry = entries_[index];
    contour_.stack(entry, [&](Bytes depth) {
      if (is_fixed(index)) return std::max(capacity - entry.lowest, depth);
      entry.highest = capacity - depth - entry.size;
      if (!instance_.alignments.empty()) {
        const Bytes excess = (entry.highest - entry.lowest) % instance_.alignments[index];
        entry.highest -= excess < 0 ? excess + instance_.alignments[index] : excess;
      }
      return capacity - entry.highest;
    });
  }
}

SqueezeIn::SqueezeIn(const IndexedInstance& indexed, Random random)
    : instance_(indexed.instance), random_(random), entries_(instance_) {
  const std::vector<double> prices = cumulative_prices(indexed.loads, 1, 0.01);
  for (const FreeJob& buffer : instance_.jobs) {
    first_weights_.push_back((prices[buffer.end] - prices[buffer.first]) *
                             static_cast<double>(buffer.size));
  }
  weights_ = first_weights_;
}

void SqueezeIn::start(Offsets offsets, Bytes capacity) {
  assert(offsets.size() == instance_.size());
  capacity_ = capacity;
  evicted_.clear();
  for (JobIndex job = 0; job < instance_.size(); ++job) {
    if (offsets[job] + instance_.jobs[job].size > capacity) offsets[job] = kNoOffset;
    if (offsets[job] == kNoOffset) evicted_.push_back(job);
  }
  order_ = entries_.order_of(offsets);
  entries_.update(order_, capacity_);
}

JobIndex SqueezeIn::take_heaviest_evicted() {
  assert(!evicted_.empty());
  auto chosen = std::ranges::max_element(evicted_, {}, [&](JobIndex job) { return weights_[job]; });
  std::swap(*chosen, evicted_.back());
  const JobIndex job = evicted_.back();
  evicted_.pop_back();
  return job;
}

// An entry is in the way of the offsets above highest - size and below its lowest top.
Bytes SqueezeIn::choose_offset(JobIndex job) {
  const FreeJob& buffer = entries_[job];
  by_highest_.clear();
  by_lowest_top_.clear();
  for (const JobIndex index : order_) {
    const Entry& entry = entries_[index];
    if (!entry.meets(buffer) || entry.highest - buffer.size >= entry.lowest_top()) continue;
    by_highest_.emplace_back(entry.highest, index);
    by_lowest_top_.emplace_back(entry.lowest_top(), index);
  }
  std::ranges::sort(by_highest_);
  std::ranges::sort(by_lowest_top_);

  Bytes best = kNoOffset;
  double least_cost = 0;
  double in_the_way = 0;
  int fixed_in_the_way = 0;
  const auto count = [&](JobIndex entry, int sign) {
    if (entries_.is_fixed(entry)) {
      fixed_in_the_way += sign;
    } else {
      in_the_way += sign * weights_[entry];
    }
  };
  std::size_t entered = 0;
  std::size_t left = 0;
  for (Bytes offset = instance_.align(job, 0); offset <= capacity_ - buffer.size;) {
    for (; entered < by_highest_.size() && by_highest_[entered].first < offset + buffer.size;
         ++entered) {
      count(by_highest_[entered].second, 1);
    }
    for (; left < by_lowest_top_.size() && by_lowest_top_[left].first <= offset; ++left) {
      count(by_lowest_top_[left].second, -1);
    }
    if (entered == left) in_the_way = 0;
    const double total = entered == left ? -random_.fraction() : in_the_way;
    if (fixed_in_the_way == 0 && (best == kNoOffset || total < least_cost)) {
      least_cost = total;
      best = offset;
    }
    if (left == by_lowest_top_.size()) break;
    offset = instance_.align(job, by_lowest_top_[left].first);
  }
  return best;
}

void SqueezeIn::insert(JobIndex job, Bytes offset) {
  const FreeJob& buffer = entries_[job];
  const std::size_t evicted_before = evicted_.size();
  above_.clear();
  std::size_t below = 0;
  for (const JobIndex index : order_) {
    const Entry& entry = entries_[index];
    if (entry.lowest_top() <= offset) {
      order_[below++] = index;
    } else {
      (entry.meets(buffer) && entry.highest < offset + buffer.size ? evicted_ : above_)
          .push_back(index);
    }
  }
  order_.resize(below);
  order_.push_back(job);
  order_.insert(order_.end(), above_.begin(), above_.end());
  if (evicted_.size() > evicted_before)
    weights_[job] += Tuning::kSqueezeWeightGain * first_weights_[job];
}

Placement SqueezeIn::resume(Meter& meter) {
  while (!evicted_.empty()) {
    if (meter.exhausted()) return {};
    ++moves_;
    const JobIndex job = take_heaviest_evicted();
    const Bytes offset = choose_offset(job);
    if (offset == kNoOffset) {  // The obstacles alone leave it no room.
      evicted_.push_back(job);
      meter.spend(meter.left());
      return {};
    }
    insert(job, offset);
    entries_.update(order_, capacity_);
    if (moves_ % Tuning::kSqueezeMovesPerDecay == 0) {
      for (JobIndex at = 0; at < weights_.size(); ++at)
        weights_[at] += (1 - Tuning::kSqueezeDecay) * (first_weights_[at] - weights_[at]);
    }
    meter.spend(200 + 20 * order_.size() +
                12 * by_highest_.size() * std::bit_width(by_highest_.size()));
  }
  Offsets offsets(instance_.size());
  for (JobIndex job = 0; job < instance_.size(); ++job) offsets[job] = entries_[job].lowest;
  meter.spend(200 + 40 * order_.size());
  return placement_of(instance_, std::move(offsets));
}

namespace {

// Lowers a plan a little at a time. The arrangement of the largest jobs rarely changes that way, so
// after long without success it starts over from a new pass. Every other time it then aims at the
// goal at once, which changes the plan far more, and gets there sooner if it gets there at all.
class Squeezer final : public Worker {
 public:
  explicit Squeezer(const WorkerSetup& setup)
      : indexed_(setup.indexed),
        random_(setup.random),
        search_(setup.indexed, random_.fork(0)),
        follows_best_(setup.number == 0) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    if (!incumbent.best.exists()) return {.futile = true};
    if (!current_.exists() || (follows_best_ && incumbent.best.makespan < current_.makespan &&
                               incumbent.best.makespan != abandoned_)) {
      aims_at_goal_ = false;
      adopt(incumbent.best, incumbent);
    }
    Improvement improvement;
    while (!meter.exhausted() && current_.makespan > incumbent.goal) {
      Placement placement = search_.resume(meter);
      if (placement.exists()) {
        adopt(placement, incumbent);
      } else if (search_.moves() - moves_at_success_ >
                 (aims_at_goal_ ? Tuning::kSqueezeMovesPerJobAtGoal : Tuning::kSqueezeMovesPerJob) *
                     indexed_.instance.size()) {
        start_over(incumbent, meter);
      }
      if (current_.makespan < std::min(improvement.placement.makespan, incumbent.best.makespan))
        improvement.placement = current_;
    }
    return improvement;
  }

 private:
  void adopt(const Placement& placement, const Incumbent& incumbent) {
    current_ = placement;
    moves_at_success_ = search_.moves();
    if (current_.makespan <= incumbent.goal) return;
    search_.start(current_.offsets, Incumbent{current_, incumbent.goal, incumbent.step, 0}.aim(
                                        aims_at_goal_ ? 1 : Tuning::kSqueezeStep));
  }

  void start_over(const Incumbent& incumbent, Meter& meter) {
    abandoned_ = incumbent.best.makespan;
    aims_at_goal_ = !aims_at_goal_ &&
                    ratio(abandoned_ - incumbent.goal, abandoned_) < Tuning::kSqueezeGapForGoal;
    const Focus focus = random_.chance(0.8) ? Focus::MostLoaded : Focus::Anywhere;
    const Placement fresh =
        ranked_pass(indexed_, random_ranking(indexed_, random_), focus, kMaxBytes, meter);
    adopt(fresh.exists() ? fresh : incumbent.best, incumbent);
  }

  const IndexedInstance& indexed_;
  Random random_;
  SqueezeIn search_;
  bool follows_best_;
  bool aims_at_goal_ = false;
  Placement current_;
  Bytes abandoned_ = 0;
  std::uint64_t moves_at_success_ = 0;
};

}  // namespace

std::unique_ptr<Worker> squeeze_in_worker(WorkerSetup setup) {
  return std::make_unique<Squeezer>(setup);
}

}  // namespace idealloc
