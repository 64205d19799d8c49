// Plans one address space of a table, and puts what goes wrong in the terms of the file.
#pragma once

#include "analyzer/explain/explain.h"
#include "core/system/deadline.h"
#include "pipeline/settings.h"
#include "planner/packed_plan.h"

namespace idealloc {

struct WarmStart {
  std::string name;
  PackedColumn offsets;  // One per row.
};

// Matches the rows by id. Throws Error if one has no offset there.
WarmStart warm_start_from(const Table& earlier, const Table& table);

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
};

// Throws Error, naming the buffers, if the pins collide or are misaligned.
void require_sound_pins(const Table& pool);

// The plan starts from the lowest of the warm starts. Throws Error, naming the buffers, for bad
// pins or a bad warm start.
std::pair<PoolResult, PackedColumn> plan_pool(const std::string& name, const Table& pool,
                                              Options options, const Deadline& deadline,
                                              const Settings& settings,
                                              std::vector<WarmStart> warm_starts);

// The figures of a plan that was made for the pool, with what explains them.
PoolResult result_of(const std::string& name, const Table& pool, std::optional<Bytes> capacity,
                     const PackedPlan& plan);

// Adds what --hardness asks for, if the settings do, and if that is done by the deadline.
void measure_hardness(const Table& pool, const Settings& settings, const Deadline& deadline,
                      PoolResult& result);

// For a result that does not fit.
std::string explain_refusal(const Table& pool, const PoolResult& result);

}  // namespace idealloc
