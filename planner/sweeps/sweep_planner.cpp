#include "planner/sweeps/sweep_planner.h"

#include <cmath>
#include <deque>
#include <numeric>

#include "core/jobs/sweep.h"
#include "planner/instance/approximate.h"
#include "planner/slots/timeline.h"
#include "planner/sweeps/heap.h"
#include "planner/tuning.h"

namespace idealloc {

// Its heap has addresses, and not offsets, since those are what is aligned.
class SweepPlanner::Sweep {
 public:
  using Handle = SweptHeap::Handle;

  Sweep(const SweepPlanner& planner, Bytes capacity, Meter& meter)
      : planner_(planner),
        start_(planner.problem_.start_address),
        heap_(start_ + planner.floor_,
              start_ + std::max(capacity - capacity % planner.grid_, planner.floor_)),
        handles_(planner.deaths_.size()),
        offsets_(planner.deaths_.size()),
        meter_(meter) {}

  bool run_as_ring() {
    return advance(planner_.events_.size(), [&](const Job& job, std::uint32_t death) {
      const Handle handle = add_above(heap_.latest(), job, death);
      return handle != SweptHeap::kNone ? handle : add_above(SweptHeap::kFloor, job, death);
    });
  }

  bool run_by_neighbours(Bytes cutoff, Random random) {
    const std::size_t events = planner_.events_.size();
    const std::size_t stride = std::max<std::size_t>(planner_.usual_lifetime_ / 2, 64);
    const Work start = meter_.spent();
    const auto allowed = static_cast<double>(meter_.left());
    std::deque<std::pair<std::size_t, SweptHeap>> checkpoints;
    std::size_t failed_at = 0;
    unsigned retries = 0;
    Bytes step = 0;
    float weight = Tuning::kGapWeights[0];
    while (next_ < events) {
      if (checkpoints.empty() || next_ >= checkpoints.back().first + stride)
        checkpoints.emplace_back(next_, heap_);
      if (std::cmp_greater(checkpoints.size(), std::bit_width(Tuning::kSweepRetries)))
        checkpoints.pop_front();
      const bool may_step_back = static_cast<double>(meter_.spent() - start) <
                                 allowed * (0.25 + 0.75 * ratio(next_, events));
      const auto place = [&](const Job& job, std::uint32_t death) {
        const Handle handle =
            add_by_neighbours(job, death, weight, next_ <= failed_at ? &random : nullptr);
        return handle != SweptHeap::kNone || may_step_back ? handle : add_on_top(job, death);
      };
      const bool has_fitted = advance(std::min(checkpoints.back().first + stride, events), place);
      if (!meter_.spend(heap_.size()) || capacity() >= cutoff) return false;
      if (has_fitted) continue;

      // Each second retry goes back one checkpoint further, each fourth two, and so on.
      if (next_ > failed_at + stride) retries = 0, step = 0;
      failed_at = std::max(failed_at, next_);
      Bytes ceiling = start_ + capacity();
      if (++retries % Tuning::kSweepRetries == 0) {
        step += step / 2 + scaled(capacity(), Tuning::kSweepGrowth) + 1;
        ceiling += padded_to(planner_.grid_, step);
      }
      for (int back = std::countr_zero(retries); back > 0 && checkpoints.size() > 1; --back)
        checkpoints.pop_back();
      std::tie(next_, heap_) = checkpoints.back();
      heap_.raise_ceiling(ceiling);
      if (retries > Tuning::kSweepRetries / 4)
        weight = Tuning::kGapWeights[random.below(Tuning::kGapWeights.size())];
    }
    return true;
  }

  Placement finish() && {
    for (const auto& [job, offset] : planner_.stacked_) offsets_[job] = offset;
    Bytes makespan = 0;
    planner_.problem_.jobs.for_each([&](JobIndex index, const Job& job) {
      makespan = std::max(makespan, offsets_[index] + job.size);
    });
    return {std::move(offsets_), makespan};
  }

 private:
  Bytes capacity() const { return heap_[SweptHeap::kCeiling].low - start_; }

  // Goes through the events up to `end`. It stops at a birth for which place() gives kNone.
  template <typename Place>
  bool advance(std::size_t end, Place place) {
    constexpr Work kWorkPerEvent = 25;
    for (; next_ < end && meter_.spend(kWorkPerEvent); ++next_) {
      const JobIndex job = planner_.events_[next_] / 2;
      if (planner_.deaths_[job] == 0) continue;
      if (planner_.events_[next_] % 2 == 1) {
        heap_.remove(handles_[job]);
      } else if ((handles_[job] = place(planner_.problem_.jobs[job], planner_.deaths_[job])) !=
                 SweptHeap::kNone) {
        offsets_[job] = heap_[handles_[job]].low - start_;
      } else {
        break;
      }
    }
    return next_ == end;
  }

  Handle add_above(Handle below, const Job& job, std::uint32_t death) {
    const Bytes low = padded_to(job.alignment, heap_[below].high);
    return low + job.size <= heap_[heap_[below].above].low
               ? heap_.add(below, low, low + job.size, death)
               : SweptHeap::kNone;
  }

  Handle add_on_top(const Job& job, std::uint32_t death) {
    const Handle top = heap_[SweptHeap::kCeiling].below;
    heap_.raise_ceiling(
        std::max(padded_to(job.alignment, heap_[top].high) + job.size, start_ + capacity()));
    return add_above(top, job, death);
  }

  // Each end of the smallest gaps that fit has a cost: the doublings between the job's lifetime and
  // what is left of the neighbour's, and those of the gap's size times `weight`.
  Handle add_by_neighbours(const Job& job, std::uint32_t death, float weight, Random* noise) {
    constexpr Work kWorkPerGap = 10;
    constexpr float kCostOfWall = 3;
    const auto now = static_cast<Bytes>(next_);
    const float lifetime = rough_log2(death - now);
    const auto mismatch = [&](const SweptHeap::Block& neighbour) {
      return neighbour.death == SweptHeap::kNone
                 ? kCostOfWall
                 : std::abs(rough_log2(neighbour.death - now) - lifetime);
    };
    float least = INFINITY;
    Handle best = SweptHeap::kNone;
    bool at_top = false;
    int left = Tuning::kGapsCompared;
    heap_.for_each_gap(job.size, Tuning::kGapsCompared, [&](Handle handle) {
      const SweptHeap::Block& below = heap_[handle];
      const SweptHeap::Block& above = heap_[below.above];
      meter_.spend(kWorkPerGap);
      if (padded_to(job.alignment, below.high) + job.size > above.low) return true;
      const float cost = std::min(mismatch(below), mismatch(above)) +
                         weight * rough_log2(above.low - below.high) +
                         (noise != nullptr ? static_cast<float>(noise->fraction()) / 2 : 0);
      if (cost < least)
        std::tie(least, best, at_top) = std::tuple(cost, handle, mismatch(above) < mismatch(below));
      return --left > 0;
    });
    if (best == SweptHeap::kNone) return best;
    if (!at_top) return add_above(best, job, death);
    const Bytes low =
        padded_to(job.alignment, heap_[heap_[best].above].low - job.size + 1) - job.alignment;
    return heap_.add(best, low, low + job.size, death);
  }

  const SweepPlanner& planner_;
  Bytes start_;
  SweptHeap heap_;
  std::size_t next_ = 0;  // Of the events.
  std::vector<Handle> handles_;
  Offsets offsets_;
  Meter& meter_;
};

SweepPlanner::SweepPlanner(const PackedProblem& problem)
    : problem_(problem), deaths_(problem.jobs.size()) {
  assert(problem.is_solid() && problem.pins.empty());
  struct Live {
    JobIndex index;
    std::uint32_t birth;
  };
  const std::size_t events = 2 * problem.jobs.size();
  events_.reserve(events);
  double areas = 0;
  double lifetimes = 0;
  sweep(
      problem.jobs,
      [&](JobIndex index, const Job&) {
        events_.push_back(2 * index);
        return Live{index, static_cast<std::uint32_t>(events_.size() - 1)};
      },
      [&](const Live& live, Time) {
        const Job job = problem.jobs[live.index];
        if (grid_ == 0 || job.size % grid_ != 0) grid_ = std::gcd(grid_, job.size);
        const auto lifetime = static_cast<double>(events_.size() - live.birth);
        if (lifetime > Tuning::kLifetimeOfStacked * static_cast<double>(events)) {
          stacked_.emplace_back(live.index, 0);
        } else {
          deaths_[live.index] = static_cast<std::uint32_t>(events_.size());
          areas += static_cast<double>(job.size) * lifetime;
          lifetimes += static_cast<double>(job.size) * lifetime * lifetime;
        }
        events_.push_back(2 * live.index + 1);
      });
  usual_lifetime_ = static_cast<std::uint32_t>(lifetimes / std::max(areas, 1.0));
  std::ranges::stable_sort(stacked_, std::greater{},
                           [&](const auto& one) { return problem.jobs[one.first].alignment; });
  for (auto& [index, offset] : stacked_) {
    offset = padded_to(problem.jobs[index].alignment, problem.start_address + floor_) -
             problem.start_address;
    floor_ = offset + problem.jobs[index].size;
  }
}

Placement SweepPlanner::by_neighbours(Bytes goal, Bytes cutoff, Random random, Meter& meter) const {
  Sweep sweep(*this, goal, meter);
  return sweep.run_by_neighbours(cutoff, random) ? std::move(sweep).finish() : Placement{};
}

// A ring that is too small fails within a few rounds, and one that fits may have fitted in less.
Placement SweepPlanner::as_ring(Bytes goal, Bytes cutoff, Meter& meter) const {
  Placement best;
  for (Bytes low = std::max(goal, floor_), tried = cutoff - 1; low <= tried && !meter.exhausted();
       tried = low + (cutoff - low) / 2 - 1) {
    if (Sweep sweep(*this, tried, meter); sweep.run_as_ring()) {
      best = std::move(sweep).finish();
      cutoff = best.makespan;
    } else {
      low = tried + 1;
    }
    if (cutoff - low <= (cutoff - goal) / 32) break;
  }
  return best;
}

}  // namespace idealloc
