// Plans through the C++ interface, or with an argument through the C one. Prints the offsets that
// it was given, or else the error.
#include <iostream>

#include "idealloc/idealloc.h"
#include "idealloc/plan.h"

namespace {

int plan_in_cpp() try {
  idealloc::Constraints constraints;
  constraints.add_alias(2, 1, 16);
  constraints.add_overlap(3, 1, 32);
  const idealloc::Problem problem{{{0, 9, 16}, {0, 4, 64}, {1, 2, 16}, {3, 6, 64}, {0, 9, 16, 16}},
                                  {{0, 0}}};
  const idealloc::Plan plan = idealloc::plan_with(problem, constraints, {.capacity = 100'000});
  std::cout << "offset " << plan.offsets[0];
  return 0;
} catch (const idealloc::Error& error) {
  std::cerr << error.what();
  return 2;
}

int plan_in_c() {
  const std::vector<idealloc_job> jobs{
      {0, 9, 16, 1}, {0, 4, 64, 1}, {1, 2, 16, 1}, {3, 6, 64, 1}, {0, 9, 16, 16}};
  const idealloc_pin pin{0, 0};
  const idealloc_problem problem{jobs.data(), jobs.size(), &pin, 1, 0};
  idealloc_constraints* constraints = idealloc_constraints_create();
  idealloc_add_alias(constraints, 2, 1, 16);
  idealloc_add_overlap(constraints, 3, 1, 32);
  idealloc_options options = idealloc_default_options();
  options.capacity = 100'000;
  std::vector<int64_t> offsets(jobs.size(), -7);
  idealloc_result result;
  const idealloc_status status =
      idealloc_plan_with(&problem, constraints, &options, offsets.data(), &result);
  idealloc_constraints_destroy(constraints);
  if (offsets[0] != -7) std::cout << "offset " << offsets[0];
  std::cerr << result.message;
  return status == IDEALLOC_OK ? 0 : 2;
}

}  // namespace

int main(int argc, char**) { return argc > 1 ? plan_in_c() : plan_in_cpp(); }
