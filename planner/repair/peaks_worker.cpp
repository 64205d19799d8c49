#include "planner/repair/peaks_worker.h"

#include "planner/indexes/fit_index.h"
#include "planner/instance/approximate.h"
#include "planner/portfolio/portfolio.h"

namespace idealloc {
namespace {

class PeaksFirst final : public Worker {
 public:
  explicit PeaksFirst(const WorkerSetup& setup)
      : indexed_(setup.indexed),
        instance_(setup.indexed.instance),
        strategies_(setup.strategies),
        random_(setup.random) {
    const Bytes tight = scaled(indexed_.max_load, 1 - log_uniform(random_, 0.01, 0.1));
    for (const Bytes load : indexed_.loads) is_tight_.push_back(load >= tight);
  }

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    const Order core = tight_jobs();
    meter.spend(20 * Work{instance_.size()});
    if (core.empty() || core.size() > instance_.size() / kLeastShrinking ||
        !incumbent.best.exists())
      return {.futile = true};
    const Bytes aim = incumbent.aim(uniform(random_, 0.5, 1));
    Instance own = select_jobs(instance_, core);
    own.obstacles = instance_.obstacles;
    recut_sections(own);
    Portfolio inner(std::move(own), kWindow, strategies_, Random(random_.next()));
    Meter share(std::max(meter.left(), kWorkPerJob * core.size()), meter.interrupt());
    inner.make_first_plan(share);
    if (inner.best().exists()) inner.improve(aim, share);
    meter.spend(share.spent());
    if (inner.best().makespan >= incumbent.best.makespan) return {};

    Placement whole = fit_rest(core, inner.best().offsets, meter);
    for (JobIndex job = 0; job < whole.offsets.size(); ++job) {
      if (whole.offsets[job] + instance_.jobs[job].size > std::max(aim, inner.best().makespan))
        tighten(instance_.jobs[job]);
    }
    return {.placement = std::move(whole)};
  }

 private:
  static constexpr JobIndex kLeastShrinking = 4;
  static constexpr Work kWorkPerJob = 50'000;

  Order tight_jobs() const {
    Order before(is_tight_.size() + 1);
    for (Section at = 0; at < is_tight_.size(); ++at)
      before[at + 1] = before[at] + (is_tight_[at] ? 1 : 0);
    Order jobs = identity_order(instance_.size());
    std::erase_if(jobs, [&](JobIndex job) {
      return before[instance_.jobs[job].first] == before[instance_.jobs[job].end];
    });
    return jobs;
  }

  void tighten(Span span) {
    const auto loads = indexed_.loads.begin();
    is_tight_[std::max_element(loads + span.first, loads + span.end) - loads] = true;
  }

  // By first-fit, the largest by area first.
  Placement fit_rest(const Order& core, const Offsets& core_offsets, Meter& meter) const {
    FitIndex index(instance_);
    Offsets offsets(instance_.size(), kNoOffset);
    const auto place = [&](JobIndex job, Bytes offset) {
      instance_.for_each_piece(job, offsets[job] = offset, [&](const Obstacle& piece) {
        index.occupy(piece, {piece.low, piece.high});
      });
    };
    for (std::size_t at = 0; at < core.size(); ++at) place(core[at], core_offsets[at]);
    for (const JobIndex job : order_by(instance_.size(), [&](JobIndex at) {
           const FreeJob& own = instance_.jobs[at];
           return ~std::bit_cast<std::uint32_t>(static_cast<float>(own.size) *
                                                static_cast<float>(own.length()));
         })) {
      if (offsets[job] != kNoOffset) continue;
      const Bytes offset = index.first_fit(job);
      if (offset >= kMaxBytes - instance_.jobs[job].size || !meter.spend(index.take_work()))
        return {};
      place(job, offset);
    }
    return placement_of(instance_, std::move(offsets));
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
