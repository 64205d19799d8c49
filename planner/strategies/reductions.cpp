#include "planner/strategies/reductions.h"

#include <cassert>
#include <optional>

#include "planner/indexes/contour.h"
#include "planner/instance/approximate.h"
#include "planner/instance/conversion.h"
#include "planner/strategies/portfolio.h"
#include "planner/tuning.h"

namespace idealloc {

Placement Reduction::expand(const Instance& original, const Placement& placement) const {
  assert(placement.exists() && merged_into.size() == original.size());
  Offsets offsets(original.size());
  for (JobIndex job = 0; job < original.size(); ++job) {
    offsets[job] = placement.offsets[merged_into[job]] + (lift.empty() ? 0 : lift[job]);
  }
  return settle(original, std::move(offsets));
}

// The obstacles become pinned jobs, after the others.
Reduction reduce_to_slots(const Instance& instance, const SlotRule& rule, Meter& meter) {
  if (instance.base > kMaxBytes) return {};
  PackedProblem problem{.start_address = static_cast<Bytes>(instance.base)};
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const FreeJob& buffer = instance.jobs[job];
    problem.jobs.push_back({buffer.first, buffer.end, buffer.size, instance.alignment(job)});
  }
  for (const Obstacle& obstacle : instance.obstacles) {
    problem.pins.push_back({static_cast<JobIndex>(problem.jobs.size()), obstacle.low});
    problem.jobs.push_back({obstacle.first, obstacle.end, obstacle.high - obstacle.low});
  }
  meter.spend(100 * problem.jobs.size());
  const Timeline timeline(problem);
  const auto slots = make_slots(timeline, rule, kMaxJobs, meter);
  if (!slots) return {};
  const Conversion conversion(slots->problem);
  Offsets numbers(conversion.instance().size());
  std::iota(numbers.begin(), numbers.end(), 0);
  const PackedColumn merged_into =
      spread_over_jobs(timeline, slots->by_birth, {conversion.to_plan(numbers).unpacked(), {}});
  Reduction reduction{conversion.instance(), Order(instance.size()), {}};
  for (JobIndex job = 0; job < instance.size(); ++job)
    reduction.merged_into[job] = static_cast<JobIndex>(merged_into[job]);
  return reduction;
}

namespace {

class Reducer final : public Worker {
 public:
  // `gap` is the fragmentation to improve on, as a share.
  using Reduce = Reduction (*)(const Instance&, double gap, Random&, Meter&);

  Reducer(const WorkerSetup& setup, Origin origin, Reduce reduce)
      : instance_(setup.indexed.instance),
        strategies_(setup.strategies),
        random_(setup.random),
        origin_(origin),
        reduce_(reduce) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    if (!inner_ && !begin(incumbent, meter)) return {.futile = true};
    const Work before = meter.spent();
    inner_->improve(incumbent.goal, meter);
    allowance_ -= std::min(allowance_, meter.spent() - before);

    Improvement improvement;
    if (inner_->best().makespan < expanded_ && meter.spend(60 * Work{instance_.size()})) {
      expanded_ = inner_->best().makespan;
      improvement.placement = reduction_.expand(instance_, inner_->best());
    }
    if (improvement.placement.makespan < incumbent.best.makespan)
      allowance_ = std::max(allowance_, full_allowance_);
    if (origin_ == kSlotted && expanded_ > incumbent.best.makespan &&
        inner_->instance().size() > instance_.size() / 3) {
      improvement.futile = true;  // It is neither better nor much quicker to plan.
      allowance_ = 0;
    }
    if (allowance_ == 0 || inner_->reached(incumbent.goal) ||
        inner_->lower_bound() >= incumbent.best.makespan) {
      inner_.reset();
      reduction_ = {};
    }
    return improvement;
  }

 private:
  bool begin(const Incumbent& incumbent, Meter& meter) {
    const Work before = meter.spent();
    reduction_ =
        reduce_(instance_, ratio(incumbent.best.makespan - incumbent.goal, incumbent.best.makespan),
                random_, meter);
    const JobIndex left = reduction_.instance.size();
    if (left == 0 || !meter.spend(150 * Work{left})) return false;
    if (left > instance_.size() - instance_.size() / 4) return false;
    inner_.emplace(std::move(reduction_.instance), origin_, strategies_, Random(random_.next()));
    inner_->make_first_plan(meter);
    expanded_ = kMaxBytes;
    ++attempts_;
    full_allowance_ = std::max({2 * (meter.spent() - before), Tuning::kReductionWorkPerJob * left,
                                Tuning::kLeastReductionWork}) *
                      (attempts_ & (0 - attempts_));
    allowance_ = full_allowance_;
    return true;
  }

  const Instance& instance_;
  Strategies strategies_;
  Random random_;
  Origin origin_;
  Reduce reduce_;
  Reduction reduction_;  // Its instance is in `inner_`.
  std::optional<Portfolio> inner_;
  Bytes expanded_ = kMaxBytes;
  std::uint64_t attempts_ = 0;
  Work full_allowance_ = 0;
  Work allowance_ = 0;
};

}  // namespace

std::unique_ptr<Worker> fusion_worker(WorkerSetup setup) {
  const auto reduce = [](const Instance& instance, double, Random& random, Meter& meter) {
    return fuse_rectangles(instance, Random(random.next()), meter);
  };
  return std::make_unique<Reducer>(setup, kFused, reduce);
}

std::unique_ptr<Worker> slots_worker(WorkerSetup setup) {
  const auto reduce = [](const Instance& instance, double gap, Random& random, Meter& meter) {
    return reduce_to_slots(instance, SlotRule::draw(gap, random), meter);
  };
  return std::make_unique<Reducer>(setup, kSlotted, reduce);
}

}  // namespace idealloc
