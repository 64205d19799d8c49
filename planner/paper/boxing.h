// The paper's planner: its prelude, the unboxing of Theorem 16's result, and the iterations of
// both.
#pragma once

#include "planner/instance/plan_context.h"
#include "planner/paper/box.h"
#include "planner/paper/theorem_16.h"

namespace idealloc::boxing {

// What boxing works out once, before it iterates.
// The instance must outlive it.
class Prelude {
 public:
  explicit Prelude(const Instance& instance);

  // The buffers in random order, which breaks all later ties; and the dummy job, if the height
  // ratio needs one.
  Jobs jobs(Random& random) const;

  // The ε that leaves the least height ratio r* for the last step.
  double calibrated_epsilon() const;
  double random_epsilon(Random& random) const;

 private:
  double final_ratio(double epsilon) const;

  const Instance& instance_;
  std::vector<Height> heights_;  // Distinct and rising, with the dummy's.
  bool has_dummy_ = false;
  EpsilonRange range_{};
};

// The loose placement: valid, but sparse, and blind to alignments and obstacles. A watermark rises
// through the boxes' rows; the dummy job takes no room.
Offsets unbox_all(const Instance& instance, Jobs boxes);

}  // namespace idealloc::boxing

namespace idealloc {

// The paper's algorithm: box, unbox, squeeze, and again.
// With an ε drawn for each iteration, as the paper's future work proposes.
void plan_boxing_sampled(const Instance& instance, PlanContext& context);
// With the one ε that the paper's prelude calibrates.
void plan_boxing_calibrated(const Instance& instance, PlanContext& context);

}  // namespace idealloc
