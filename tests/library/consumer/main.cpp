#include <idealloc/plan.h>
#include <idealloc/validate.h>

#include <cstdio>

int main() {
  idealloc::Problem problem;
  problem.jobs = {{0, 3, 4096}, {2, 6, 6144}, {3, 5, 2048, 64}};

  idealloc::Options options;
  options.capacity = 16384;
  const idealloc::Plan plan = idealloc::plan(problem, options);
  if (plan.fit != idealloc::Fit::Fits || !idealloc::validate(problem, plan.offsets).valid) return 1;

  try {
    idealloc::plan({{{0, 0, 1}}});
  } catch (const idealloc::Error& error) {
    std::printf("%lld; %s\n", static_cast<long long>(plan.makespan), error.what());
  }
}
