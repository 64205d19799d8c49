#include "planner/strategies/peaks.h"

#include "planner/indexes/fit_index.h"
#include "planner/instance/approximate.h"
#include "planner/strategies/portfolio.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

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
        is_tight_(tight_sections(indexed_, log_uniform(random_, Tuning::kLeastSlackOfPeaks,
                                                       Tuning::kMostSlackOfPeaks))) {}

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
  Placement plan_part(Instance part, Bytes aim, Meter& meter) {
    Meter share(std::max(meter.left(), Tuning::kPeaksWorkPerJob * part.size()), meter.interrupt());
    Portfolio inner(std::move(part), kWindow, strategies_, Random(random_.next()));
    inner.make_first_plan(share);
    if (inner.best().exists()) inner.improve(aim, share);
    meter.spend(share.spent());
    return inner.best();
  }

  Placement plan_core(Instance core, Bytes aim, Meter& meter) {
    const Order larger =
        !instance_.is_shaped() && random_.chance(Tuning::kChanceOfLargeFirst)
            ? all_but_smallest(
                  core, log_uniform(random_, Tuning::kLeastShareLeftOut, Tuning::kMostShareLeftOut))
            : Order{};
    if (larger.empty()) return plan_part(std::move(core), aim, meter);
    Instance part = with_only(core, larger);
    const Bytes left_out = indexed_.max_load - std::ranges::max(total_loads(part));
    const Placement first = plan_part(std::move(part), aim - left_out, meter);
    return first.exists() ? fit_the_rest(core, larger, first.offsets, kMaxBytes, meter) : first;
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

Order all_but_smallest(const Instance& instance, double share) {
  const std::vector<Bytes> loads = total_loads(instance);
  const auto peak = static_cast<Section>(std::ranges::max_element(loads) - loads.begin());
  std::vector<Bytes> sizes;
  for (const FreeJob& job : instance.jobs) {
    if (job.first <= peak && peak < job.end) sizes.push_back(job.size);
  }
  std::ranges::sort(sizes);
  Bytes left = scaled(loads[peak], share);
  Bytes largest = 0;
  for (const Bytes size : sizes) {
    if ((left -= size) < 0) break;
    largest = size;
  }
  Order jobs = identity_order(instance.size());
  std::erase_if(jobs, [&](JobIndex job) { return instance.jobs[job].size <= largest; });
  return jobs.size() <= instance.size() / 2 ? jobs : Order{};
}

bool has_narrow_peaks(const IndexedInstance& indexed) {
  return !tight_jobs(indexed.instance, tight_sections(indexed, Tuning::kUsualSlackOfPeaks)).empty();
}

std::unique_ptr<Worker> peaks_worker(WorkerSetup setup) {
  return std::make_unique<PeaksFirst>(setup);
}

}  // namespace idealloc
