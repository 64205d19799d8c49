#include "analyzer/summary/recorded_sites.h"

#include <unordered_map>

namespace idealloc {

std::optional<RecordedSites> RecordedSites::of(const Table& table) {
  const auto column = std::ranges::find(table.columns, "call_site", &Column::name);
  if (column == table.columns.end() || column->cells.is_blank()) return {};
  RecordedSites sites;
  std::unordered_map<std::string, std::uint32_t> numbers;
  for (JobIndex row = 0; row < table.size(); ++row) {
    const auto [entry, is_new] = numbers.try_emplace(column->cells[row], sites.names.size());
    if (is_new) sites.names.push_back(entry->first.empty() ? "(not recorded)" : entry->first);
    sites.of_row.push_back(entry->second);
  }
  return sites;
}

std::vector<std::pair<std::string, Bytes>> bytes_by_site(const Table& pool,
                                                         const std::vector<LiveJob>& live) {
  std::vector<std::pair<std::string, Bytes>> sums;
  const auto sites = RecordedSites::of(pool);
  if (!sites) return sums;
  for (const std::string& name : sites->names) sums.emplace_back(name, 0);
  for (const auto& [job, bytes] : live) sums[sites->of_row[job]].second += bytes;
  std::erase_if(sums, [](const auto& sum) { return sum.second == 0; });
  std::ranges::stable_sort(sums, std::greater{}, &std::pair<std::string, Bytes>::second);
  return sums;
}

}  // namespace idealloc
