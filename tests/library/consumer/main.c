#include <idealloc/idealloc.h>
#include <stdio.h>

int main(void) {
  const idealloc_job jobs[] = {{0, 3, 4096, 1}, {2, 6, 6144, 1}};
  const idealloc_pin pin = {1, 0};
  const idealloc_problem problem = {jobs, 2, &pin, 1, 0};
  idealloc_options options = idealloc_default_options();
  options.capacity = 8192;
  int64_t offsets[2];
  idealloc_result result;
  if (idealloc_plan(&problem, &options, offsets, &result) != IDEALLOC_IMPOSSIBLE) return 1;
  if (idealloc_plan(NULL, NULL, offsets, NULL) != IDEALLOC_BAD_INPUT) return 2;
  if (idealloc_validate(&problem, offsets, 8192, &result) != IDEALLOC_INVALID_PLAN) return 3;
  printf("%lld; %s\n", (long long)result.makespan, result.message);
  return 0;
}
