// What boxing works out once, before it iterates.
#pragma once

#include "planner/paper/theorem_16.h"

namespace idealloc::boxing {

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

}  // namespace idealloc::boxing
