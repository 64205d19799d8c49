// Decides what becomes of a model: a new plan, the one that it has, or none.
#pragma once

#include "adapter/table/table.h"
#include "core/system/deadline.h"
#include "idealloc/plan.h"
#include "models/arena/model.h"
#include "models/search/model_splitter.h"

namespace idealloc {

struct ModelResult {
  enum class Decision { Planned, LeftToRuntime, KeptOwn, KeptForeign };
  struct Saving {
    std::string flags;
    Bytes bytes;
  };
  // The heads if a smaller set of kernels were named.
  struct IfNamed {
    Kernels set;
    Bytes head;       // With the other options as they are.
    Bytes best_head;  // With all that can lower it.
  };

  // What splitting has changed.
  struct SplitFigures {
    Bytes arena_before;  // With a plan, but whole.
    std::size_t operators_before;
    Bytes extra_flash;
    std::vector<std::string> new_kinds;  // Of operators.
  };

  Decision decision = Decision::Planned;
  std::string why_left_to_runtime = {};  // Empty if its own planner does as well.
  Bytes head_before = 0;
  bool had_plan = false;
  Bytes runtime_head = 0;  // By the runtime's own planner.
  bool is_reordered = false;
  // For each subgraph, its operators' positions in the input, in the order in which to run them.
  std::vector<Order> orders = {};
  std::vector<Saving> savings = {};  // What further options would save.
  std::vector<IfNamed> if_named = {};
  std::map<Kernels, Bytes> heads_before = {};  // With the same sets.
  std::optional<SplitFigures> split = {};
  std::string why_not_split = {};           // If a split was asked for.
  std::optional<SplitPoint> if_split = {};  // If none was, and one would help.
  std::optional<double> limit_to_try = {};  // As a SplitResult's.
  std::vector<std::string> notes = {};
  Bytes head = 0;
  Bytes lower_bound = 0;   // No plan with these options has a lower head.
  Bytes max_load = 0;      // Of the tensors, in the final order, sharing all that they may.
  Bytes scratch = 0;       // What the kernels add to that.
  bool is_faulty = false;  // The plan that is kept may give wrong answers.
};

// Replaces the table by that of the planned model, which has yet to pass the validator. Without
// limits in the options, it does a small, fixed amount of work.
ModelResult plan_model(Table& table, const Budget& budget, const Options& options,
                       const Deadline& deadline);

}  // namespace idealloc
