#include "planner/strategies/skyline.h"

#include <cassert>

#include "planner/instance/approximate.h"

namespace idealloc {

std::vector<double> cumulative_prices(std::span<const Bytes> loads, double power, double floor,
                                      double cheapest) {
  assert(!loads.empty() && floor > 0);
  const Bytes max_load = *std::ranges::max_element(loads);
  const double highest_price = -power * log2_of(floor);
  const double least = std::max(cheapest, log2_of(loads.size()) - 50);
  std::vector<double> sums(loads.size() + 1);
  for (std::size_t section = 0; section < loads.size(); ++section) {
    const double price =
        -power * log2_of(ratio(max_load - loads[section], max_load) + floor) - highest_price;
    sums[section + 1] = sums[section] + exp2_of(std::max(price, least));
  }
  return sums;
}

}  // namespace idealloc
