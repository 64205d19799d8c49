#include "planner/paper/theorem_16.h"

#include <cmath>

#include "planner/instance/approximate.h"
#include "planner/paper/corollary_15.h"

namespace idealloc::boxing {
namespace {

double squared_log(double ratio) { return log2_of(ratio) * log2_of(ratio); }

}  // namespace

EpsilonRange legal_epsilons(double height_ratio) {
  const double square = squared_log(height_ratio);
  return {power_of(power_of(square, 7) / height_ratio, 1.0 / 6), kMuLimit * square};
}

std::optional<BoxingStep> next_step(Height lowest, Height highest, double epsilon) {
  const double square = squared_log(highest / lowest);
  if (square < 1 / epsilon || epsilon >= kMuLimit * square) return {};
  const double mu = epsilon / square;
  const Height box_height = std::ceil(mu * mu * mu * mu * mu * highest / square);
  if (lowest > mu * box_height) return {};
  return BoxingStep{mu, box_height};
}

// Each turn raises the lowest height by a factor of 1/μ or more, so the loop ends.
Jobs theorem_16(Jobs jobs, double epsilon, Random random) {
  const auto lowest = [&] { return std::ranges::min_element(jobs, {}, &BoxedJob::height)->height; };
  const Height highest = std::ranges::max_element(jobs, {}, &BoxedJob::height)->height;
  while (const auto step = next_step(lowest(), highest, epsilon)) {
    Jobs small;
    Jobs large;
    for (BoxedJob& job : jobs)
      (job.height <= step->mu * step->box_height ? small : large).push_back(std::move(job));
    jobs = std::move(large);
    append(jobs, corollary_15(std::move(small), step->box_height, step->mu, Random(random.next())));
  }
  const double square = squared_log(highest / lowest());
  const double final_mu = epsilon < 0.99 * kMuLimit * square ? epsilon / square : 0.99 * kMuLimit;
  return corollary_15(std::move(jobs), std::ceil(highest / final_mu), final_mu, random);
}

}  // namespace idealloc::boxing
