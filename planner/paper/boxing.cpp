#include "planner/paper/boxing.h"

#include <cmath>

#include "planner/indexes/fit_index.h"
#include "planner/instance/approximate.h"
#include "planner/instance/elementary.h"
#include "planner/paper/heuristics.h"

namespace idealloc::boxing {

Prelude::Prelude(const Instance& instance) : instance_(instance) {
  for (const JobIndex job :
       order_by(instance.size(), [&](JobIndex at) { return instance.jobs[at].size; })) {
    const auto height = static_cast<Height>(instance.jobs[job].size);
    if (heights_.empty() || heights_.back() != height) heights_.push_back(height);
  }
  const Height needed = std::ceil(kLeastHeightRatio * heights_.front());
  has_dummy_ = heights_.back() < needed;
  if (has_dummy_) heights_.push_back(needed);
  range_ = legal_epsilons(heights_.back() / heights_.front());
}

Jobs Prelude::jobs(Random& random) const {
  Order order = identity_order(instance_.size());
  random.shuffle(order);
  Jobs jobs;
  jobs.reserve(order.size() + 1);
  for (const JobIndex job : order) {
    jobs.push_back({instance_.jobs[job], static_cast<Height>(instance_.jobs[job].size), job});
  }
  if (has_dummy_) jobs.push_back({{0, instance_.sections}, heights_.back(), BoxedJob::kDummy});
  return jobs;
}

// r* depends on the heights alone, so nothing needs to be boxed to find it.
double Prelude::final_ratio(double epsilon) const {
  std::vector<Height> boxes;
  auto unboxed = heights_.begin();
  const auto lowest = [&] {
    return boxes.empty() ? *unboxed : std::min(*unboxed, std::ranges::min(boxes));
  };
  while (const auto step = next_step(lowest(), heights_.back(), epsilon)) {
    const Height limit = step->mu * step->box_height;
    unboxed = std::upper_bound(unboxed, heights_.end(), limit);
    std::erase_if(boxes, [&](Height height) { return height <= limit; });
    boxes.push_back(step->box_height);
  }
  return heights_.back() / lowest();
}

double Prelude::calibrated_epsilon() const {
  constexpr int kSteps = 500;  // Steps of 1% of what remains then cover over 99% of the range.
  double best = range_.low;
  double least_ratio = final_ratio(best);
  double epsilon = best;
  for (int step = 0; step < kSteps; ++step) {
    epsilon += (range_.high - epsilon) / 100;
    const double ratio = final_ratio(epsilon);
    if (ratio >= least_ratio) continue;
    least_ratio = ratio;
    best = epsilon;
  }
  return best;
}

double Prelude::random_epsilon(Random& random) const {
  return uniform(random, range_.low, range_.high);
}

namespace {

// Each method places jobs from the watermark up, and returns the highest address that they use. The
// recursion is as deep as boxes are nested: at most once per turn of Theorem 16's loop.
class Unboxer {
 public:
  explicit Unboxer(const Instance& instance) : instance_(instance), offsets_(instance.size()) {}

  // One size gives one class, and jobs that do not overlap give one row: the paper's three cases.
  Bytes unbox_all(Jobs jobs, Bytes watermark) {
    if (!overlap(jobs)) return place_row(std::move(jobs), watermark);
    std::vector<Jobs> classes =
        partition_by_height(std::move(jobs), [](const BoxedJob& job) { return job.height; });
    std::ranges::reverse(classes);
    for (Jobs& same : classes) watermark = place_same_sizes(std::move(same), watermark);
    return watermark;
  }

  Offsets take_offsets() { return std::move(offsets_); }

 private:
  static bool overlap(const Jobs& jobs) {
    if (jobs.size() < 2) return false;
    Section free_from = 0;
    for (const JobIndex at : order_by(jobs.size(), [&](JobIndex job) { return jobs[job].first; })) {
      if (jobs[at].first < std::exchange(free_from, jobs[at].end)) return true;
    }
    return false;
  }

  Bytes place_same_sizes(Jobs jobs, Bytes watermark) {
    for (Jobs& row : colour_into_rows(std::move(jobs)))
      watermark = place_row(std::move(row), watermark);
    return watermark;
  }

  Bytes place_row(Jobs row, Bytes watermark) {
    Bytes top = watermark;
    for (BoxedJob& job : row) top = std::max(top, unbox(std::move(job), watermark));
    return top;
  }

  Bytes unbox(BoxedJob job, Bytes watermark) {
    if (job.buffer == BoxedJob::kBox) return unbox_all(std::move(job.contents), watermark);
    if (job.buffer == BoxedJob::kDummy) return watermark;
    offsets_[job.buffer] = watermark;
    return saturating_add(watermark, instance_.jobs[job.buffer].size);
  }

  const Instance& instance_;
  Offsets offsets_;
};

}  // namespace

Offsets unbox_all(const Instance& instance, Jobs boxes) {
  Unboxer unboxer(instance);
  unboxer.unbox_all(std::move(boxes), 0);
  return unboxer.take_offsets();
}

}  // namespace idealloc::boxing

namespace idealloc {
namespace {

void plan_boxing(const Instance& instance, PlanContext& context, bool calibrate) {
  if (auto optimal = place_elementary(instance)) {
    context.lower_bound = std::max(context.lower_bound, optimal->makespan);
    return context.offer(std::move(*optimal));
  }
  const boxing::Prelude prelude(instance);
  const double calibrated = calibrate ? prelude.calibrated_epsilon() : 0;
  iterate(instance, context, big_rocks_first(instance, context),
          [&](Random random, Bytes cutoff, Meter& meter) -> Placement {
            const double epsilon = calibrate ? calibrated : prelude.random_epsilon(random);
            boxing::Jobs jobs = prelude.jobs(random);
            jobs = boxing::theorem_16(std::move(jobs), epsilon, random);
            if (!meter.spend(500 * Work{instance.size()})) return {};
            const Offsets loose = boxing::unbox_all(instance, std::move(jobs));
            const Order squeeze_order =
                order_by(loose.size(), [&](JobIndex job) { return loose[job]; });
            return fit_in_order(instance, squeeze_order, FitRule::First, cutoff, meter);
          });
}

}  // namespace

void plan_boxing_sampled(const Instance& instance, PlanContext& context) {
  plan_boxing(instance, context, false);
}
void plan_boxing_calibrated(const Instance& instance, PlanContext& context) {
  plan_boxing(instance, context, true);
}

}  // namespace idealloc
