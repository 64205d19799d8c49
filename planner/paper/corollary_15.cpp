#include "planner/paper/corollary_15.h"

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

}  // namespace idealloc::boxing
