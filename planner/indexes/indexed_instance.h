// What all strategies read of one instance, worked out once.
#pragma once

#include "planner/indexes/span_tree.h"
#include "planner/instance/instance.h"

namespace idealloc {

// The instance must outlive it.
struct IndexedInstance {
  explicit IndexedInstance(const Instance& indexed);

  const Instance& instance;
  SpanTree jobs;
  SpanTree obstacles;
  std::vector<Bytes> loads;  // Per section, with the obstacles'.
  Bytes max_load;

  // Means in which time with little slack counts most.
  Bytes typical_size;      // Of the job at a random point of a plan, on average.
  Bytes middling_size;     // The geometric mean of the same, which a few huge jobs do not sway.
  Section typical_length;  // Of the job that a random byte belongs to, on average.
};

}  // namespace idealloc
