#include "planner/skyline/ranked_pass.h"

#include <optional>

#include "planner/indexes/load_tree.h"
#include "planner/instance/approximate.h"
#include "planner/skyline/skyline.h"

namespace idealloc {
namespace {

using Position = SpanPool::Position;
constexpr Position kNone = SpanPool::kNone;

// Some ranks make the tree search many times slower. Such a pass is given up, so that it does not
// take the whole budget.
constexpr Work kGraceWork = 20'000'000;
constexpr Work kWorkDuePerJob = 900;

// How many unsuitable jobs one choice looks at. Without a limit, a pass can be quadratic.
constexpr int kMostRefusalsUnderRoof = 200;
constexpr int kMostRefusalsForPadding = 24;

class RankedPass {
 public:
  RankedPass(const IndexedInstance& shared, const std::function<Rank(JobIndex)>& rank_of,
             const RankedRule& rule)
      : shared_(shared),
        instance_(shared.instance),
        rule_(rule),
        pool_(shared.jobs, rank_of),
        skyline_(shared),
        valley_(skyline_.valley()) {
    if (rule.critical_first) unplaced_.emplace(shared.loads);
  }

  Placement run(Bytes cutoff, Meter& meter) {
    Placement result{Offsets(instance_.size()), 0};
    // A large instance's trees do not stay in the cache.
    const Work visit_work = instance_.size() < 30'000 ? 5 : 10;
    const Work step_work = visit_work * (rule_.critical_first ? 25 : 7);
    const Work start = meter.spent();
    for (JobIndex left = instance_.size(); left > 0;) {
      const Work due =
          kGraceWork + kWorkDuePerJob * (instance_.size() + 3 * Work{instance_.size() - left} +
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
        if (valley_.height >= cutoff || is_doomed(cutoff)) return {};
        continue;
      }
      const JobIndex job = pool_.entry(position).index;
      const FreeJob& own = instance_.jobs[job];
      const Bytes offset = instance_.align(job, valley_.height);
      if (offset >= cutoff - own.size) return {};
      result.offsets[job] = offset;
      result.makespan = std::max(result.makespan, offset + own.size);
      pool_.remove(position);
      skyline_.place(job, offset, [&](const Obstacle& piece) {
        if (unplaced_) unplaced_->add(piece, piece.low - piece.high);
      });
      --left;
    }
    return result;
  }

 private:
  bool is_doomed(Bytes cutoff) const {
    return unplaced_ && skyline_.roof() == kMaxBytes &&
           unplaced_->max(valley_) >= cutoff - valley_.height;
  }

  // The best job within `bounds` whose top stays at or below `ceiling`.
  Position find(const SpanBounds& bounds, Bytes ceiling) {
    if (ceiling == kMaxBytes && skyline_.roof() == kMaxBytes) {
      return pool_.find(bounds, kMaxBytes, [](JobIndex) { return true; });
    }
    return pool_.find(
        bounds, std::min(ceiling, skyline_.roof_over(bounds)) - valley_.height,
        [&](JobIndex job) { return skyline_.stays_below(job, ceiling); }, kMostRefusalsUnderRoof);
  }

  Bytes ceiling_for(const Run& neighbour, Bytes own_load) const {
    if (neighbour.height == kMaxBytes) return kMaxBytes;
    if (neighbour.height - valley_.height <= rule_.levelling) return neighbour.height;
    if (rule_.deference == 0 || valley_.height >= shared_.max_load) return kMaxBytes;
    const Bytes margin = scaled(shared_.max_load - valley_.height, rule_.deference);
    const bool can_spare = shared_.max_load - own_load - margin > neighbour.height;
    return can_spare && (unplaced_->max(neighbour) - own_load) / 2 > margin ? neighbour.height
                                                                            : kMaxBytes;
  }

  Position choose() {
    SpanBounds bounds = SpanBounds::within(valley_);
    Position position = find(bounds, kMaxBytes);
    if (position == kNone) return kNone;

    const auto critical = unplaced_ ? unplaced_->highest(valley_) : LoadTree::Highest{};
    const Bytes ceiling = std::min(ceiling_for(skyline_.left(), critical.load),
                                   ceiling_for(skyline_.right(), critical.load));
    if (ceiling != kMaxBytes && !skyline_.stays_below(pool_.entry(position).index, ceiling))
      position = find(bounds, ceiling);
    if (position == kNone) return kNone;

    if (unplaced_) {
      const SpanBounds covering = SpanBounds::covering(critical.section, valley_);
      const Position better =
          covering.admits(pool_.entry(position)) ? position : find(covering, ceiling);
      if (better != kNone) {
        position = better;
        bounds = covering;
      }
    }
    return instance_.alignments.empty() ? position : avoid_padding(position, bounds, ceiling);
  }

  Position avoid_padding(Position position, const SpanBounds& bounds, Bytes ceiling) {
    const Bytes wasted = skyline_.padding(pool_.entry(position).index);
    if (wasted == 0) return position;
    if (rule_.padding_aversion > 0) {
      const auto is_snug = [&](JobIndex job) {
        return skyline_.padding(job) == 0 && skyline_.stays_below(job, ceiling);
      };
      const Position snug =
          pool_.find(bounds, ceiling - valley_.height, is_snug, kMostRefusalsForPadding);
      const double least_length = rule_.padding_aversion * pool_.entry(position).length();
      if (snug != kNone && pool_.entry(snug).length() >= least_length) return snug;
    }
    const Bytes top = std::min(ceiling, valley_.height + wasted);
    const auto fills_padding = [&](JobIndex job) { return skyline_.stays_below(job, top); };
    const Position other = pool_.find(bounds, wasted, fills_padding, kMostRefusalsForPadding);
    return other != kNone ? other : position;
  }

  const IndexedInstance& shared_;
  const Instance& instance_;
  RankedRule rule_;
  SpanPool pool_;
  Skyline skyline_;
  const Run& valley_;
  std::optional<LoadTree> unplaced_;
};

}  // namespace

Placement ranked_pass(const IndexedInstance& indexed, const std::function<Rank(JobIndex)>& rank_of,
                      const RankedRule& rule, Bytes cutoff, Meter& meter) {
  if (!meter.spend(30 * Work{indexed.instance.size()})) return {};
  return RankedPass(indexed, rank_of, rule).run(cutoff, meter);
}

}  // namespace idealloc
