// Reads "lower upper size" lines, and prints the seconds that the library takes for a first plan.
#include <chrono>
#include <iostream>

#include "idealloc/plan.h"

int main() {
  std::ios::sync_with_stdio(false);
  idealloc::Problem problem;
  for (idealloc::Job job; std::cin >> job.lower >> job.upper >> job.size;)
    problem.jobs.push_back(job);
  const auto start = std::chrono::steady_clock::now();
  const idealloc::Plan plan = idealloc::plan(problem, {.iterations = 1});
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::cout << seconds.count() << ' ' << plan.makespan << '\n';
}
