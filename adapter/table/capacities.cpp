#include "adapter/table/capacities.h"

#include <fmt/format.h>

#include "core/text/text.h"

namespace idealloc {

void Capacities::add_memory(std::string_view option, const std::string& name, Bytes bytes) {
  if (name.empty())
    throw Error(fmt::format("{}: a memory needs a name, as in SRAM=256KiB", option));
  if (!by_pool.emplace(name, bytes).second)
    throw Error(fmt::format("{}: {} is given a size a second time", option, in_quotes(name)));
  memories.push_back(name);
}

void Capacities::check(const Table& table) const {
  auto unknown = by_pool;
  for (const std::string& memory : memories) unknown.erase(memory);
  if (const Column* pools = table.find(Role::Pool)) {
    for (JobIndex row = 0; row < table.size() && !unknown.empty(); ++row)
      unknown.erase(pools->cells[row]);
  }
  if (unknown.empty() || table.size() == 0) return;
  throw Error(
      fmt::format("--capacity: {} has no pool {}", table.name, in_quotes(unknown.begin()->first)));
}

std::optional<Bytes> Capacities::of(const std::string& pool) const {
  const auto found = by_pool.find(pool);
  return found != by_pool.end() ? found->second : common;
}

}  // namespace idealloc
