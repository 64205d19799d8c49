#include "apps/pipeline/memories.h"

#include "core/text/number.h"
#include "core/text/text.h"
#include "core/validator/certificate.h"

namespace idealloc {
namespace {

std::string pool_of(const Table& table, JobIndex row) {
  const Column* column = table.find(Role::Pool);
  return column != nullptr ? column->cells[row] : "";
}

template <typename NameOf>
void fill_blank_pools(Table& table, NameOf name_of) {
  Column filled{"pool", Role::Pool};
  for (JobIndex row = 0; row < table.size(); ++row) {
    const std::string given = pool_of(table, row);
    filled.cells.push_back(given.empty() ? name_of(row) : given);
  }
  const auto old = std::ranges::find(table.columns, Role::Pool, &Column::role);
  if (old == table.columns.end()) {
    table.columns.insert(std::ranges::find(table.columns, Role::Offset, &Column::role),
                         std::move(filled));
  } else {
    *old = {old->name, Role::Pool, std::move(filled.cells)};
  }
}

// That of the traffic column, or else the size.
std::vector<Bytes> traffic_of(const Table& table) {
  const auto column = std::ranges::find_if(table.columns, is_traffic);
  std::vector<Bytes> traffic;
  for (JobIndex row = 0; row < table.size(); ++row) {
    const std::string cell(trimmed(column != table.columns.end() ? column->cells[row] : ""));
    const Number number = cell.empty() ? Number{table.jobs()[row].size} : parse_size(cell);
    if (number.fault != nullptr)
      throw Error(table.describe(row) + ", traffic " + in_quotes(cell) + " " + number.fault);
    traffic.push_back(number.value);
  }
  return traffic;
}

}  // namespace

std::vector<PoolResult> plan_memories(Table& table, const Settings& settings,
                                      const Deadline& deadline) {
  std::vector<std::string> names = settings.capacities.memories;
  std::vector<std::optional<Bytes>> other_pools;
  Memories memories{{}, traffic_of(table)};
  for (const std::string& name : names)
    memories.capacities.push_back(*settings.capacities.of(name));
  for (JobIndex row = 0; row < table.size(); ++row) {
    const std::string pool = pool_of(table, row);
    const auto at = std::ranges::find(names, pool) - names.begin();
    if (!pool.empty() && at == std::ssize(names))
      other_pools.push_back(settings.capacities.of(names.emplace_back(pool)));
    memories.given.push_back(pool.empty() ? kAnyMemory : static_cast<int>(at));
  }
  settings.status("choosing memories for " + counted(table.size(), "buffer"));
  const PinCheck check_pins = [&](const PackedProblem& problem, const Order& rows) {
    require_sound_pins(rows_of(table, rows, problem.links));
  };
  const MemoryChoice choice = choose_memories(
      table.problem, memories, other_pools, settings.planner,
      deadline.share(settings.measures_hardness ? 0.5 : 1), check_pins, table.job_names());
  fill_blank_pools(table, [&](JobIndex row) { return names[choice.memory_of[row]]; });

  std::vector<PoolResult> results;
  PackedColumn offsets(table.size(), 0);
  for_each_pool(table, [&](const std::string& name, const Table& pool, const Order& rows) {
    const auto memory = static_cast<std::size_t>(std::ranges::find(names, name) - names.begin());
    // A table without rows has one pool, without a name.
    const PackedPlan& plan = choice.contents[rows.empty() ? 0 : memory].plan;
    PoolResult& result =
        results.emplace_back(result_of(name, pool, settings.capacities.of(name), plan));
    measure_hardness(pool, settings, deadline, result);
    result.traffic = 0;
    for (std::size_t at = 0; at < rows.size(); ++at) {
      offsets.set(rows[at], plan.offsets[at]);
      result.traffic = saturating_add(*result.traffic, memories.traffic[rows[at]]);
    }
    if (result.plan.fit == Fit::Fits || memory >= memories.capacities.size()) return;
    // What is proven of this memory's buffers says nothing of another choice of buffers.
    if (choice.shortage.empty())
      result.plan.lower_bound = std::min(result.plan.lower_bound, *result.capacity);
    judge(result.plan, result.capacity);
    result.refusal = choice.refusal("it", result.plan.makespan - *result.capacity);
  });
  table.set_offsets(std::move(offsets));
  return results;
}

void adopt_chosen_pools(Table& input, const Table& plan, const Capacities& capacities) {
  if (capacities.memories.empty()) return;
  RowMatcher row_in_plan(input, plan);
  fill_blank_pools(input, [&](JobIndex row) {
    const JobIndex match = row_in_plan(row);
    const std::string pool = match != kNoRow ? pool_of(plan, match) : "";
    return std::ranges::count(capacities.memories, pool) > 0 ? pool : "";
  });
}

}  // namespace idealloc
