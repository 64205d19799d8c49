// Plans one address space of a table, and puts what goes wrong in the terms of the file.
#pragma once

#include "analyzer/explain.h"
#include "analyzer/summary/plan_summary.h"
#include "apps/pipeline/settings.h"
#include "core/system/deadline.h"
#include "planner/plan.h"

namespace idealloc {

struct WarmStart {
  std::string name;
  PackedColumn offsets;  // One per row.
};

// Matches the rows by id. Throws Error if one has no offset there.
WarmStart warm_start_from(const Table& earlier, const Table& table);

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
