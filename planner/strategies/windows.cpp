#include "planner/strategies/windows.h"

#include "planner/instance/approximate.h"
#include "planner/instance/parts.h"
#include "planner/strategies/portfolio.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

class WindowRepair final : public Worker {
 public:
  explicit WindowRepair(const WorkerSetup& setup)
      : indexed_(setup.indexed),
        instance_(setup.indexed.instance),
        strategies_(setup.strategies),
        number_(setup.number),
        random_(setup.random),
        lifetime_(indexed_.typical_length) {}

  Improvement work(const Incumbent& incumbent, Meter& meter) override {
    if (!incumbent.best.exists()) return {.futile = true};
    const Offsets& offsets = incumbent.best.offsets;
    meter.spend(10 * Work{instance_.size()});
    const Span window = choose_window(incumbent);

    Improvement improvement;
    const double depth = log_uniform(random_, deepest_ / Tuning::kWindowDepthRange, deepest_);
    deepest_ = std::min(deepest_ * Tuning::kWindowDeepening, 1.0);
    const Bytes cut = incumbent.best.makespan - scaled(incumbent.best.makespan, depth);
    const Bytes lowest = std::max<Bytes>(0, cut - scaled(indexed_.typical_size, 2));
    // Jobs may come to lie on the floor, and must keep any alignment that their sizes imply.
    const Bytes floor = lowest - lowest % incumbent.step;
    Subproblem part = cut_out(instance_, offsets, {window, {floor, kMaxBytes}}, cut);
    if (part.jobs.empty()) return {};
    improvement.patch.jobs = std::move(part.jobs);
    Portfolio inner(std::move(part.instance), kWindow, strategies_, Random(random_.next()));
    const Placement before = placement_of(inner.instance(), std::move(part.offsets));
    inner.offer(before);
    const JobIndex jobs = inner.instance().size();
    Meter window_meter(std::max<Work>(meter.left(), Tuning::kWindowWorkPerJob * jobs),
                       meter.interrupt());
    window_meter.spend(200 * Work{jobs});
    inner.improve(incumbent.aim(0.5) - floor, window_meter);
    meter.spend(window_meter.spent());
    if (inner.best().makespan == before.makespan) return {};
    deepest_ = Tuning::kWindowDepth;
    improvement.patch.window = window;
    improvement.patch.top = floor + inner.best().makespan;
    improvement.patch.offsets = inner.best().offsets;
    for (Bytes& offset : improvement.patch.offsets) offset += floor;
    return improvement;
  }

 private:
  // A border goes where the load is least, since fitting in between fixed jobs wastes space.
  Section quietest(Section from, Section to) const {
    const auto loads = indexed_.loads.begin();
    return static_cast<Section>(std::min_element(loads + from, loads + to) - loads);
  }

  Span window_around(Span job, Section reach) const {
    const Section sections = instance_.sections;
    const Section first =
        job.first < 2 * reach ? 0 : quietest(job.first - 2 * reach, job.first - reach);
    const Section end =
        job.end + 2 * reach > sections ? sections : quietest(job.end + reach, job.end + 2 * reach);
    return {first, end};
  }

  // All workers of a round list the same disjoint windows, highest first, and take them in turn.
  Span choose_window(const Incumbent& incumbent) const {
    const auto top = [&](JobIndex job) {
      return incumbent.best.offsets[job] + instance_.jobs[job].size;
    };
    const Bytes worth_lowering = incumbent.aim(0.2);
    Order high;
    for (JobIndex job = 0; job < instance_.size(); ++job) {
      if (top(job) > worth_lowering) high.push_back(job);
    }
    sort_by(high, [&](JobIndex job) { return -top(job); });
    Random common(incumbent.round);
    const auto reach = static_cast<Section>(lifetime_ * log_uniform(common, 1.5, 5)) + 1;
    std::vector<Span> windows;
    for (const JobIndex job : high) {
      const auto is_taken = [&](Span span) {
        return std::ranges::any_of(windows, [&](Span window) { return window.meets(span); });
      };
      if (is_taken(instance_.jobs[job])) continue;
      Span window = window_around(instance_.jobs[job], reach);
      for (const Span other : windows) {
        if (other.end <= instance_.jobs[job].first)
          window.first = std::max(window.first, other.end);
        if (other.first >= instance_.jobs[job].end) window.end = std::min(window.end, other.first);
      }
      if (windows.size() == number_) return window;
      windows.push_back(window);
    }
    return windows[number_ % windows.size()];
  }

  const IndexedInstance& indexed_;
  const Instance& instance_;
  Strategies strategies_;
  unsigned number_;
  Random random_;
  Section lifetime_;
  double deepest_ = Tuning::kWindowDepth;
};

}  // namespace

std::unique_ptr<Worker> window_worker(WorkerSetup setup) {
  return std::make_unique<WindowRepair>(setup);
}

}  // namespace idealloc
