#include "pipeline/memories.h"

#include "core/text/number.h"
#include "core/text/text.h"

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
    const std::string own = pool_of(table, row);
    filled.cells.push_back(own.empty() ? name_of(row) : own);
  }
  const auto old = std::ranges::find(table.columns, Role::Pool, &Column::role);
  if (old == table.columns.end()) {
    table.columns.insert(std::ranges::find(table.columns, Role::Offset, &Column::role),
                         std::move(filled));
  } else {
    *old = {old->name, Role::Pool, std::move(filled.cells)};
  }
}

}  // namespace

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

MemoryChoice choose_pools(Table& table, const Settings& settings, const Deadline& deadline) {
  std::vector<std::string> names = settings.capacities.memories;
  Memories memories{{}, traffic_of(table)};
  for (const std::string& name : names)
    memories.capacities.push_back(*settings.capacities.of(name));
  for (JobIndex row = 0; row < table.size(); ++row) {
    const std::string pool = pool_of(table, row);
    const auto at = std::ranges::find(names, pool) - names.begin();
    if (!pool.empty() && at == std::ssize(names)) names.push_back(pool);
    memories.given.push_back(pool.empty() ? kAnyMemory : static_cast<int>(at));
  }
  settings.status("choosing memories for " + counted(table.size(), "buffer"));
  const PinCheck check_pins = [&](const PackedProblem& problem, const Order& rows) {
    require_sound_pins(rows_of(table, rows, problem.links));
  };
  MemoryChoice choice = choose_memories(table.problem, memories, names.size(), settings.planner,
                                        deadline, check_pins, table.job_names());
  fill_blank_pools(table, [&](JobIndex row) { return names[choice.memory_of[row]]; });
  return choice;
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
