// What idealloc-plan says at the end.
#pragma once

#include "models/search/model_planner.h"
#include "pipeline/pool_planner.h"

namespace idealloc {

struct Outcome {
  const Table& table;
  std::string algorithm;
  std::vector<PoolResult> pools = {};
  std::optional<ModelResult> model = {};
  double seconds = 0;
  bool interrupted = false;
  std::optional<std::string> written = {};

  std::string expected_gain = {};  // Of a plan to run on.

  bool fits() const;
  // A line for each pool that does not fit.
  std::vector<std::string> refusals() const;
  std::string text() const;
  // Its keys are public.
  std::string json() const;
};

}  // namespace idealloc
