#include "planner/strategies/peaks.h"

#include "planner/indexes/fit_index.h"
#include "planner/instance/approximate.h"
#include "planner/strategies/portfolio.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

constexpr JobIndex kLeastShrinking = 4;

// Those that are live in a tight section; none if they are too many.
Order tight_jobs(const Instance& instance, const std::vector<bool>& is_tight) {
  const std::vector<bool> is_tight_job = live_in_any(instance, is_tight);
  Order jobs = identity_order(instance.size());
  std::erase_if(jobs, [&](JobIndex job) { return !is_tight_job[job]; });
  return jobs.size() <= instance.size() / kLeastShrinking ? jobs : Order{};
}

class PeaksFirst final : public Worker {
 public:
  explicit PeaksFirst(const WorkerSetup& setup)
      : indexed_(setup.indexed),
        instance_(setup.indexed.instance),
        strategies_(setup.strategies),
        random_(setup.random),
        is_tight_(sections_above(
            indexed_.loads,
            scaled(indexed_.max_load, 1 - log_uniform(random_, Tuning::kLeastSlackOfPeaks,
                                                      Tuning::kMostSlackOfPeaks)) -
                1)) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    const Order core = tight_jobs(instance_, is_tight_);
    meter.spend(20 * Work{instance_.size()});
    if (core.empty() || !incumbent.best.exists()) return {.futile = true};
    const Bytes aim = incumbent.aim(uniform(random_, 0.5, 1));
    const Placement inner = plan_core(with_only(instance_, core), aim, meter);
    if (inner.makespan >= incumbent.best.makespan) return {};

    Placement whole = fit_the_rest(instance_, core, inner.offsets, kMaxBytes, meter);
    for (JobIndex job = 0; job < whole.offsets.size(); ++job) {
      if (whole.offsets[job] + instance_.jobs[job].size > std::max(aim, inner.makespan))
        tighten(instance_.jobs[job]);
    }
    return {.placement = std::move(whole)};
  }

 private:
  Placement plan_core(Instance part, Bytes aim, Meter& meter) {
    Meter share(std::max(meter.left(), Tuning::kPeaksWorkPerJob * part.size()), meter.interrupt());
    Portfolio inner(std::move(part), kWindow, strategies_, Random(random_.next()));
    inner.make_first_plan(share);
    if (inner.best().exists()) inner.improve(aim, share);
    meter.spend(share.spent());
    return inner.best();
  }

  void tighten(Span span) {
    const auto loads = indexed_.loads.begin();
    is_tight_[std::max_element(loads + span.first, loads + span.end) - loads] = true;
  }

  const IndexedInstance& indexed_;
  const Instance& instance_;
  Strategies strategies_;
  Random random_;
  std::vector<bool> is_tight_;  // Per section.
};

}  // namespace

std::unique_ptr<Worker> peaks_worker(WorkerSetup setup) {
  return std::make_unique<PeaksFirst>(setup);
}

}  // namespace idealloc
