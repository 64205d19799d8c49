// Lowers a plan, and raises its bound, by runs of the pair search on two cores.
#pragma once

#include "planner/instance/plan_context.h"
#include "planner/shapes/pair_search.h"

namespace idealloc {

class PairPlanner {
 public:
  PairPlanner(Pairs pairs, Random random);
  PairPlanner(const PairPlanner&) = delete;
  PairPlanner& operator=(const PairPlanner&) = delete;

  // The context's plan is one of the jobs, and exists.
  void improve(PlanContext& context, Work allowance);

 private:
  struct Searcher {
    PairSearch search;
    Random random;
    Placement best = {};  // Of the families.
    Bytes lower_bound = 0;
  };

  void run(Searcher& searcher, const PlanContext& context, Work allowance) const;

  Pairs pairs_;
  Bytes step_ = 0;  // Every lowest offset is a multiple of it.
  std::vector<Searcher> searchers_;
  Work slice_;
};

}  // namespace idealloc
