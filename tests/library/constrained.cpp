#include <idealloc/plan.h>
#include <idealloc/validate.h>

#include <cstdio>

int main() {
  const idealloc::Problem problem{{{0, 3, 4096}, {2, 6, 4096}}};
  idealloc::Constraints constraints;
  constraints.add_in_place(1, 0);
  const idealloc::Plan plan = idealloc::plan_with(problem, constraints);
  std::printf("%lld\n", static_cast<long long>(plan.makespan));
  return idealloc::validate_with(problem, constraints, plan.offsets).valid ? 0 : 1;
}
