// Plans a problem with gaps or links. It chooses which permits to use, hands the shapes that result
// to an algorithm, and on small problems lets the pair search undo those choices.
#pragma once

#include "core/constraints/families.h"
#include "planner/instance/plan_context.h"

namespace idealloc {

using PlanInstance = void (*)(const Instance&, PlanContext&);

// The context's plan is one of the jobs, and its lower bound at least max load. Without `searches`
// there is one choice of permits, and only the algorithm works on it.
void plan_shapes(const PackedProblem& problem, const Families& families, PlanInstance algorithm,
                 bool searches, PlanContext& context);

}  // namespace idealloc
