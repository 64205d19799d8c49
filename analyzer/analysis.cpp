#include "analyzer/analysis.h"

#include <unordered_map>

#include "adapter/table/checked_table.h"
#include "analyzer/explain.h"
#include "analyzer/summary/summary.h"
#include "core/system/parallel.h"
#include "core/text/text.h"
#include "models/arena/model_table.h"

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

namespace {

constexpr std::size_t kLargestListed = 10;

PoolAnalysis analyze_pool(const std::string& name, const Table& table, const Order& rows,
                          std::optional<Bytes> capacity) {
  PoolAnalysis pool;
  pool.name = name;
  pool.buffers = table.size();
  pool.capacity = capacity;
  pool.findings = measure_table(table, capacity);
  pool.offences = describe_offences(table, table.offsets, pool.findings);
  if (!table.model && pool.findings.makespan != pool.findings.peak.load)
    pool.unavoidable = find_unavoidable_waste(table, pool.findings.peak);
  const std::vector<LiveJob> live = live_at(table, pool.findings.peak.time);
  pool.live_at_peak = live.size();
  pool.recorded_sites_at_peak = bytes_by_site(table, live);
  if (table.has(Role::Requested)) pool.unrequested_at_peak = 0;
  for (const auto& [job, bytes] : live) {
    if (pool.largest_at_peak.size() < kLargestListed)
      pool.largest_at_peak.push_back({table.ids()[job], bytes, rows.empty() ? job : rows[job]});
    if (pool.unrequested_at_peak)
      *pool.unrequested_at_peak += std::max<Bytes>(bytes - table.requested[job], 0);
  }
  return pool;
}

// For a model, the makespan is the head.
void add_runtime(const Table& table, PoolAnalysis& pool) {
  const Bytes head = table.model->head;
  Bytes& load = pool.findings.peak.load;
  load = std::max(load, table.model->workspace);
  pool.scratch = table.model->peak.load - load;
  std::vector<std::string> faults = table.runtime.faults;
  if (table.has(Role::Offset)) pool.findings.makespan = head;
  if (pool.findings.over_capacity.count == 0 &&
      pool.findings.makespan > pool.capacity.value_or(kMaxBytes))
    faults.push_back(table.name + ": with scratch, the head of " + exact_size(head) +
                     " exceeds the capacity");
  pool.offences.insert(pool.offences.end(), faults.begin(), faults.end());
}

}  // namespace

Analysis::Analysis(Table& subject, const AnalysisOptions& options)
    : table(subject), is_plan(subject.has(Role::Offset)) {
  options.capacities.check(table);
  if (options.against != nullptr) {
    mismatches = compare_with_input(table, *options.against, options.ignore_pins);
    if (!is_plan && !table.model && table.size() > 0)
      mismatches->add(table.name + ": not a plan, since it has no offset column");
    if (options.against->trace && mismatches->count == 0) trace = options.against;
  }
  if (table.trace) trace = &table;
  std::future<HeapFigures> measured;
  if (trace != nullptr && !trace->trace->has_details) trace = nullptr;
  if (trace != nullptr) measured = in_background(0, [&] { return measure_heap(*trace); });
  for_each_pool(table, [&](const std::string& name, const Table& pool, const Order& rows) {
    pools.push_back(analyze_pool(name, pool, rows, options.capacities.of(name)));
    const auto& reserved = (options.against != nullptr ? *options.against : table).reserved;
    if (reserved.contains(name)) pools.back().reserved = reserved.at(name);
  });
  recorded_sites = RecordedSites::of(table);
  if (table.model) add_runtime(table, pools[0]);
  if (trace == nullptr) return;

  // The table has the trace's jobs, and so one pool with the trace's peak.
  PoolAnalysis& pool = pools[0];
  if (trace->trace->stacks.size() > 1) {
    sites = std::make_unique<CallSites>(*trace, pool.findings.peak.time, options.sites);
    RowMatcher traced(table, *trace);
    for (LargeBuffer& buffer : pool.largest_at_peak)
      buffer.site = &sites->all()[sites->site_of(traced(buffer.row))];
  }
  if (trace->narrowed_to.empty())
    resident.emplace(*trace, sites.get(), options.moment, pool.findings.peak, pool.live_at_peak);
  heap = measured.get();
}

std::vector<std::string> Analysis::notes() const {
  std::vector<std::string> notes = resident ? resident->notes : std::vector<std::string>();
  if (sites) std::ranges::move(sites->notes(), std::back_inserter(notes));
  return notes;
}

Bytes Analysis::total(Bytes (*figure)(const Findings&)) const {
  Bytes sum = 0;
  for (const PoolAnalysis& pool : pools) sum = add_pool_figure(table, sum, figure(pool.findings));
  return sum;
}

Bytes Analysis::max_load() const {
  return total([](const Findings& findings) { return findings.peak.load; });
}
Bytes Analysis::makespan() const {
  return total([](const Findings& findings) { return findings.makespan; });
}

bool Analysis::is_valid() const {
  const auto is_sound = [](const PoolAnalysis& pool) {
    return pool.offences.empty() && pool.findings.peak.load <= pool.capacity.value_or(kMaxBytes);
  };
  return std::ranges::all_of(pools, is_sound) && (!mismatches || mismatches->count == 0) &&
         (!table.trace || !heap || heap->collisions == 0);
}

}  // namespace idealloc
