#include "planner/skyline/prices.h"

#include "planner/model/approximate.h"

namespace idealloc {

std::vector<double> cumulative_prices(std::span<const Bytes> loads, double power, double floor,
                                      std::span<const float> surcharge, double cheapest) {
  const Bytes max_load = *std::ranges::max_element(loads);
  const double dearest = -power * log2_of(floor);
  const double least = std::max(cheapest, log2_of(loads.size()) - 50);
  std::vector<double> sums(loads.size() + 1);
  for (std::size_t section = 0; section < loads.size(); ++section) {
    double price = -power * log2_of(ratio(max_load - loads[section], max_load) + floor) - dearest;
    if (!surcharge.empty()) price += surcharge[section];
    sums[section + 1] = sums[section] + exp2_of(std::clamp(price, least, 4.0));
  }
  return sums;
}

}  // namespace idealloc
