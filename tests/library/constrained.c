#include <idealloc/idealloc.h>
#include <stdio.h>

int main(void) {
  const idealloc_job jobs[] = {
      {0, 10, 100, 1}, {3, 7, 100, 1}, {9, 12, 40, 1}, {11, 14, 40, 1}, {13, 15, 100, 1}};
  const idealloc_problem problem = {jobs, 5, NULL, 0, 0};
  idealloc_constraints* constraints = idealloc_constraints_create();
  int64_t offsets[5];
  idealloc_result result;
  if (idealloc_add_gap(constraints, 0, 3, 7, 0, 0) || idealloc_add_alias(constraints, 2, 0, 60) ||
      idealloc_add_in_place(constraints, 3, 2) || idealloc_add_overlap(constraints, 4, 3, 60) ||
      idealloc_plan_with(&problem, constraints, NULL, offsets, &result) ||
      idealloc_validate_with(&problem, constraints, offsets, -1, &result))
    return 1;
  if (idealloc_validate(&problem, offsets, -1, NULL) != IDEALLOC_INVALID_PLAN) return 2;
  if (idealloc_add_alias(NULL, 0, 2, 0) != IDEALLOC_BAD_INPUT) return 3;
  printf("%lld; ", (long long)result.makespan);
  idealloc_add_alias(constraints, 0, 2, 0);
  if (idealloc_plan_with(&problem, constraints, NULL, offsets, &result) != IDEALLOC_BAD_INPUT)
    return 4;
  puts(result.message);
  idealloc_constraints_destroy(constraints);
  return 0;
}
