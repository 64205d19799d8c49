#pragma once

#include <span>
#include <string_view>

#include "planner/instance/plan_context.h"

namespace idealloc {

struct Algorithm {
  std::string_view name;
  void (*plan)(const Instance&, PlanContext&);  // The instance has at least one job.
};

std::span<const Algorithm> algorithms();
std::vector<std::string_view> algorithm_names();

}  // namespace idealloc
