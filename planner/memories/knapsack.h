// Chooses items of the most value, so that those that are live together stay within a capacity.
#pragma once

#include "core/jobs/order.h"
#include "core/jobs/random.h"
#include "core/system/deadline.h"
#include "planner/instance/instance.h"

namespace idealloc {

struct KnapsackItem {
  std::vector<FreeJob> demands;  // The bytes that it needs, in order of time.
  double value = 0;
};

// `loads` has the bytes that are taken already, for each section. Returns the chosen positions, in
// order. It does a fixed amount of work, or less if the deadline passes, and is not always optimal.
Order fill_knapsack(const std::vector<const KnapsackItem*>& items, const std::vector<Bytes>& loads,
                    Bytes capacity, Random random, const Deadline& deadline);

}  // namespace idealloc
