#include "analyzer/trials.h"

#include <algorithm>

namespace idealloc {

// Of the trials within 1% of the lowest peak, the fastest is best. Today's is, unless that gains.
std::vector<const Trial*> Trials::ranked() const {
  std::vector<const Trial*> trials;
  for (const Trial& trial : all) {
    if (trial.failure.empty()) trials.push_back(&trial);
  }
  if (trials.empty()) return trials;
  std::ranges::stable_sort(trials, {}, [](const Trial* trial) { return trial->usage.peak; });
  const Bytes lowest = trials[0]->usage.peak;
  const auto gains = [&](const Trial* trial) {
    return reference() == nullptr ||
           static_cast<double>(trial->usage.peak) <=
               (1 - kLeastGain) * static_cast<double>(reference()->usage.peak);
  };
  const auto end = std::ranges::find_if(trials, [&](const Trial* trial) {
    return trial->usage.peak > lowest + lowest / 100 || !gains(trial);
  });
  const auto best = end == trials.begin()
                        ? std::ranges::find(trials, reference())
                        : std::ranges::min_element(trials.begin(), end, {}, &Trial::seconds);
  std::rotate(trials.begin(), best, best + 1);
  return trials;
}

}  // namespace idealloc
