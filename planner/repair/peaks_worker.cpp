#include "planner/repair/peaks_worker.h"

#include "planner/indexes/fit_the_rest.h"
#include "planner/instance/approximate.h"
#include "planner/portfolio/portfolio.h"

namespace idealloc {
namespace {

// A time is tight if its slack is below a share of max load, which each worker draws.
constexpr double kLeastSlack = 0.01;
constexpr double kUsualSlack = 0.03;
constexpr double kMostSlack = 0.1;
constexpr JobIndex kLeastShrinking = 4;

std::vector<bool> tight_sections(const IndexedInstance& indexed, double slack) {
  return sections_above(indexed.loads, scaled(indexed.max_load, 1 - slack) - 1);
}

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
        is_tight_(tight_sections(indexed_, log_uniform(random_, kLeastSlack, kMostSlack))) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    const Order core = tight_jobs(instance_, is_tight_);
    meter.spend(20 * Work{instance_.size()});
    if (core.empty() || !incumbent.best.exists()) return {.futile = true};
    const Bytes aim = incumbent.aim(uniform(random_, 0.5, 1));
    Portfolio inner(thinned_to(instance_, core), kWindow, strategies_, Random(random_.next()));
    Meter share(std::max(meter.left(), kWorkPerJob * core.size()), meter.interrupt());
    inner.make_first_plan(share);
    if (inner.best().exists()) inner.improve(aim, share);
    meter.spend(share.spent());
    if (inner.best().makespan >= incumbent.best.makespan) return {};

    Placement whole = fit_the_rest(instance_, core, inner.best().offsets, kMaxBytes, meter);
    for (JobIndex job = 0; job < whole.offsets.size(); ++job) {
      if (whole.offsets[job] + instance_.jobs[job].size > std::max(aim, inner.best().makespan))
        tighten(instance_.jobs[job]);
    }
    return {.placement = std::move(whole)};
  }

 private:
  static constexpr Work kWorkPerJob = 50'000;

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

bool has_narrow_peaks(const IndexedInstance& indexed) {
  return !tight_jobs(indexed.instance, tight_sections(indexed, kUsualSlack)).empty();
}

std::unique_ptr<Worker> peaks_worker(WorkerSetup setup) {
  return std::make_unique<PeaksFirst>(setup);
}

}  // namespace idealloc
