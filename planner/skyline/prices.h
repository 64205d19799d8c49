// Priced time: a section costs more the less slack it has.
#pragma once

#include <span>
#include <vector>

#include "idealloc/problem.h"

namespace idealloc {

// The price of each section and all before it; one more than there are sections, from 0. A section
// at max load costs 1. No section costs less than 2 to the power `cheapest`, so that no job's price
// is lost in the sums' rounding.
std::vector<double> cumulative_prices(std::span<const Bytes> loads, double power, double floor,
                                      double cheapest = -16);

}  // namespace idealloc
