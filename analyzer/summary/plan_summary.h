// What idealloc-plan says at the end.
#pragma once

#include "analyzer/explain.h"
#include "models/search/model_planner.h"

namespace idealloc {

// A problem with more restrictions than the user's, which was solved in its place.
struct NarrowerProblem {
  std::string plans;  // What its plans are called: "plan that lets the loops go on".
  Bytes lower_bound;  // It proves nothing of the user's problem.
};

struct PoolResult {
  std::string name;
  std::size_t buffers = 0;
  std::optional<Bytes> capacity;
  Plan plan;  // Without its offsets. Its figures are about the user's problem.
  std::optional<NarrowerProblem> narrower = {};
  std::optional<Bytes> big_rocks_makespan = {};
  bool lacks_hardness = false;  // It was asked for, but the time ran out.
  UnavoidableWaste unavoidable = {};
  std::string refusal = {};           // Why it does not fit, if it does not.
  Bytes scratch = 0;                  // What a model's kernels add to max load.
  bool is_faulty = false;             // It is another tool's plan, of which nothing can be claimed.
  std::optional<Bytes> traffic = {};  // If the pools were chosen.
  // Of a TFLite model: what it needs in all, and what the user has.
  std::optional<Bytes> whole_arena = {};
  std::optional<Bytes> arena = {};
  Fit arena_fit = Fit::Fits;
  std::string builds_beyond_arena = {};  // Those other than the usual ones on which it needs more.

  Fit fit() const { return plan.fit == Fit::Fits ? arena_fit : plan.fit; }
};

struct Outcome {
  const Table& table;
  std::string algorithm;
  std::vector<PoolResult> pools = {};
  std::optional<ModelResult> model = {};
  double seconds = 0;
  bool interrupted = false;
  std::optional<std::string> written = {};

  std::optional<std::string> setup = {};  // The header that was written too.
  std::string expected_gain = {};         // Of a plan to run on.

  bool fits() const;
  // A line for each pool that does not fit.
  std::vector<std::string> refusals() const;
  std::string text() const;
  // Its keys are public.
  std::string json() const;
};

}  // namespace idealloc
