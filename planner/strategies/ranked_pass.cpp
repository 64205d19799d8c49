#include "planner/strategies/ranked_pass.h"

#include <bit>
#include <optional>

#include "planner/indexes/load_tree.h"
#include "planner/instance/approximate.h"
#include "planner/strategies/skyline.h"

namespace idealloc {
namespace {

Rank two_keys(std::uint32_t major, std::uint32_t minor) { return Rank{major} << 32 | minor; }

// The bits of positive floating-point numbers are in the numbers' order.
std::uint32_t size_key(Bytes bytes) {
  return std::bit_cast<std::uint32_t>(static_cast<float>(bytes));
}

}  // namespace

Ranking fixed_ranking(const IndexedInstance& indexed, FixedRank rank) {
  const auto by = [&jobs = indexed.instance.jobs](auto key) -> Ranking {
    return [&jobs, key = std::move(key)](JobIndex job) { return key(jobs[job]); };
  };
  switch (rank) {
    case FixedRank::Longest:
      return by(
          [](const FreeJob& buffer) { return two_keys(buffer.length(), size_key(buffer.size)); });
    case FixedRank::LargestArea:
      return by([](const FreeJob& buffer) {
        return std::bit_cast<Rank>(static_cast<double>(buffer.size) * buffer.length());
      });
    case FixedRank::EarliestStart:
      return by([](const FreeJob& buffer) { return two_keys(~buffer.first, buffer.length()); });
    case FixedRank::LatestEnd:
      return by([](const FreeJob& buffer) { return two_keys(buffer.end, buffer.length()); });
    case FixedRank::HighestLoad: break;
  }
  return by([loads = LoadTree(indexed.loads)](const FreeJob& buffer) {
    return two_keys(size_key(loads.max(buffer)), buffer.length());
  });
}

Ranking random_ranking(const IndexedInstance& indexed, Random& random) {
  const double length_weight = std::max(random.fraction(), random.fraction());
  const double noise = log_uniform(random, 0.003, 2);
  // Jobs of like alignments stack without padding.
  const double alignment_weight = random.chance(0.5) ? log_uniform(random, 0.01, 4) : 0;
  return [=, &instance = indexed.instance, seed = random.next()](JobIndex job) {
    const FreeJob& buffer = instance.jobs[job];
    return std::bit_cast<Rank>(1 + length_weight * log2_of(buffer.length()) +
                               (1 - length_weight) * log2_of(buffer.size) +
                               alignment_weight * log2_of(instance.alignment(job)) +
                               noise * Random(seed ^ job).fraction());
  };
}

namespace {

using Position = SpanPool::Position;
constexpr Position kNone = SpanPool::kNone;

// Some ranks make the tree search many times slower. Such a pass is given up, so that it does not
// take the whole budget.
constexpr Work kWorkBeforeGivingUp = 20'000'000;
constexpr Work kWorkDuePerJob = 900;

// How many unsuitable jobs one choice looks at. Without a limit, a pass can be quadratic.
constexpr int kMostRefusalsUnderRoof = 200;
constexpr int kMostRefusalsForPadding = 24;

class RankedPass {
 public:
  RankedPass(const IndexedInstance& shared, const std::function<Rank(JobIndex)>& rank_of,
             Focus focus)
      : instance_(shared.instance),
        pool_(shared.jobs, rank_of),
        skyline_(shared),
        valley_(skyline_.valley()) {
    if (focus == Focus::MostLoaded) unplaced_.emplace(shared.loads);
  }

  Placement run(Bytes cutoff, Meter& meter) {
    Placement result{Offsets(instance_.size()), 0};
    // A large instance's trees do not stay in the cache.
    const Work visit_work = instance_.size() < 30'000 ? 5 : 10;
    const Work step_work = visit_work * (unplaced_ ? 25 : 7);
    const Work start = meter.spent();
    for (JobIndex left = instance_.size(); left > 0;) {
      const Work due = kWorkBeforeGivingUp +
                       kWorkDuePerJob * (instance_.size() + 3 * Work{instance_.size() - left} +
                                         instance_.obstacles.size());
      if (meter.spent() - start > due && !meter.is_endless()) return {};
      if (!meter.spend(step_work + visit_work * (pool_.take_visits() + skyline_.take_visits())))
        return {};
      if (const Obstacle* obstacle = skyline_.find_valley()) {
        if (unplaced_) unplaced_->add(*obstacle, obstacle->low - obstacle->high);
        continue;
      }
      const Position position = choose();
      if (position == kNone) {
        skyline_.raise_valley();
        if (valley_.height >= cutoff || cannot_beat_cutoff(cutoff)) return {};
        continue;
      }
      const JobIndex job = pool_.entry(position).index;
      const FreeJob& buffer = instance_.jobs[job];
      const Bytes offset = instance_.align(job, valley_.height);
      if (offset >= cutoff - buffer.size) return {};
      result.offsets[job] = offset;
      result.makespan = std::max(result.makespan, offset + buffer.size);
      pool_.remove(position);
      skyline_.place(job, offset, [&](const Obstacle& piece) {
        if (unplaced_) unplaced_->add(piece, piece.low - piece.high);
      });
      --left;
    }
    return result;
  }

 private:
  bool cannot_beat_cutoff(Bytes cutoff) const {
    return unplaced_ && skyline_.roof() == kMaxBytes &&
           unplaced_->max(valley_) >= cutoff - valley_.height;
  }

  // The best job within `bounds` that fits below any obstacle.
  Position find(const SpanBounds& bounds) {
    if (skyline_.roof() == kMaxBytes)
      return pool_.find(bounds, kMaxBytes, [](JobIndex) { return true; });
    return pool_.find(
        bounds, skyline_.roof_over(bounds) - valley_.height,
        [&](JobIndex job) { return skyline_.stays_below(job, kMaxBytes); }, kMostRefusalsUnderRoof);
  }

  Position choose() {
    SpanBounds bounds = SpanBounds::within(valley_);
    Position position = find(bounds);
    if (position == kNone) return kNone;
    if (unplaced_) {
      const SpanBounds covering =
          SpanBounds::covering(unplaced_->highest(valley_).section, valley_);
      const Position better = covering.admits(pool_.entry(position)) ? position : find(covering);
      if (better != kNone) {
        position = better;
        bounds = covering;
      }
    }
    return instance_.alignments.empty() ? position : avoid_padding(position, bounds);
  }

  // If the job needs padding, a job that fits into that padding goes first.
  Position avoid_padding(Position position, const SpanBounds& bounds) {
    const Bytes wasted = skyline_.padding(pool_.entry(position).index);
    if (wasted == 0) return position;
    const auto fills_padding = [&](JobIndex job) {
      return skyline_.stays_below(job, valley_.height + wasted);
    };
    const Position other = pool_.find(bounds, wasted, fills_padding, kMostRefusalsForPadding);
    return other != kNone ? other : position;
  }

  const Instance& instance_;
  SpanPool pool_;
  Skyline skyline_;
  const Run& valley_;
  std::optional<LoadTree> unplaced_;
};

}  // namespace

Placement ranked_pass(const IndexedInstance& indexed, const std::function<Rank(JobIndex)>& rank_of,
                      Focus focus, Bytes cutoff, Meter& meter) {
  if (!meter.spend(30 * Work{indexed.instance.size()})) return {};
  return RankedPass(indexed, rank_of, focus).run(cutoff, meter);
}

}  // namespace idealloc
