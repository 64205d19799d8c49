// Jobs that links tie together, directly or not, are a group. They go into one memory.
#pragma once

#include "core/constraints/problem.h"
#include "planner/memories/knapsack.h"

namespace idealloc {

// These jobs, which are in order and include all that they are linked to, numbered from 0.
PackedProblem problem_of(const PackedProblem& problem, const Order& jobs);

// Some groups, and their plan in one memory.
struct Filling {
  Order groups = {};
  Order jobs = {};
  PackedColumn offsets = {};  // For those jobs.
  Bytes makespan = 0;
};

struct Groups {
  struct Group {
    Order jobs;
    KnapsackItem item = {};
    KnapsackItem padded = {};  // With each demand rounded up to the jobs' alignment.
    Bytes traffic = 0;
    Bytes least_capacity = 0;  // It does not fit into less, even alone.
    bool is_pinned = false;
  };

  explicit Groups(const PackedProblem& problem);

  // The load of these groups in each section.
  std::vector<Bytes> loads_of(const Order& groups, KnapsackItem Group::*item = &Group::item) const;
  // In order.
  Order jobs_of(const Order& groups) const;

  std::vector<Group> all;
  bool has_padding = false;  // Some group's two items differ.
  std::vector<Time> times;   // Each section lasts from one to the next.
};

}  // namespace idealloc
