#include "planner/algorithms.h"

#include <array>

#include "planner/auto/automatic.h"
#include "planner/paper/boxing.h"
#include "planner/paper/heuristics.h"

namespace idealloc {

std::span<const Algorithm> algorithms() {
  static constexpr std::array kAlgorithms{
      Algorithm{"auto", plan_padded_first},
      Algorithm{"boxing", plan_boxing_sampled},
      Algorithm{"boxing-calibrated", plan_boxing_calibrated},
      Algorithm{"slff", plan_slff},
      Algorithm{"sizefirst", plan_sizefirst},
      Algorithm{"sizebest", plan_sizebest},
      Algorithm{"randomfirst", plan_randomfirst},
      Algorithm{"randombest", plan_randombest},
  };
  return kAlgorithms;
}

std::vector<std::string_view> algorithm_names() {
  std::vector<std::string_view> names;
  for (const Algorithm& algorithm : algorithms()) names.push_back(algorithm.name);
  return names;
}

}  // namespace idealloc
