#include "planner/paper/theorem_16.h"

#include <cmath>

#include "core/system/parallel.h"
#include "planner/instance/approximate.h"
#include "planner/paper/theorem_2.h"

namespace idealloc::boxing {

Height rounded_height(Height height, double epsilon) {
  const double step = log2_of(1 + epsilon);
  return std::max(height, std::floor(exp2_of(std::ceil(log2_of(height) / step) * step)));
}

Jobs corollary_15(Jobs jobs, Height box_height, double epsilon, Random random) {
  std::vector<Jobs> classes = partition_by_height(
      std::move(jobs), [&](const BoxedJob& job) { return rounded_height(job.height, epsilon); });
  parallel_for(classes.size(), [&](std::size_t at) {
    const double rows = std::floor(box_height / rounded_height(classes[at][0].height, epsilon));
    const BoxShape shape{
        static_cast<std::size_t>(std::clamp(rows, 1.0, static_cast<double>(classes[at].size()))),
        box_height, epsilon};
    classes[at] = theorem_2(std::move(classes[at]), shape, random.fork(at));
  });
  Jobs boxes;
  for (Jobs& of_class : classes) append(boxes, std::move(of_class));
  return boxes;
}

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
