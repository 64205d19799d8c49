#include "planner/paper/prelude.h"

#include <cmath>

#include "planner/instance/approximate.h"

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

}  // namespace idealloc::boxing
