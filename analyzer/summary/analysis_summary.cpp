#include "analyzer/summary/analysis_summary.h"

#include <fmt/format.h>

#include <filesystem>
#include <nlohmann/json.hpp>

#include "analyzer/summary/resident_summary.h"
#include "analyzer/summary/summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

std::string allocator_name(const Analysis& analysis) {
  return printable(
      std::filesystem::path(analysis.trace->trace->process.allocator).filename().string());
}

std::string above_max_load(Bytes bytes, Bytes max_load) {
  if (bytes < max_load) return exact_size(bytes);
  return fmt::format("{}, {} above max load", exact_size(bytes),
                     percent(bytes - max_load, max_load));
}

TextTable heap_table(const Analysis& analysis) {
  const HeapFigures& heap = *analysis.heap;
  return {"The real allocator, " + allocator_name(analysis),
          {},
          {{"pages at peak", above_max_load(heap.peak_page_bytes, analysis.max_load())},
           {"pages ever", above_max_load(heap.ever_page_bytes, analysis.max_load())},
           {"collisions", grouped(heap.collisions)}}};
}

TextTable site_table(const CallSites& sites, Weight weight, const char* title) {
  TextTable table{title, {"at peak", "allocations", "never freed", "call site"}, {}, 3};
  for (const CallSite& site : sites.top(weight, kCallSitesListed)) {
    table.rows.push_back({binary_size(site.tally[Weight::BytesAtPeak]),
                          grouped(site.tally[Weight::Allocations]), binary_size(site.bytes_left()),
                          printable(site.text())});
  }
  return table;
}

// A few lines in place of source_tables().
TextTable trace_facts(const Analysis& analysis) {
  const TraceInfo& trace = *analysis.trace->trace;
  TextTable table{"",
                  {},
                  {{"process", describe_process(trace) + ", on " + allocator_name(analysis)},
                   {"calls", describe_calls(trace)}}};
  table.rows.push_back({"max load", exact_size(analysis.max_load())});
  if (!analysis.sites) return table;
  for (const CallSite& site : analysis.sites->top(Weight::BytesNeverFreed, 1))
    table.rows.push_back(
        {"never freed", fmt::format("the most, {}, by {}", binary_size(site.bytes_left()),
                                    printable(site.text()))});
  return table;
}

std::vector<TextTable> recorded_site_tables(const Analysis& analysis) {
  std::vector<TextTable> tables;
  for (const PoolAnalysis& pool : analysis.pools) {
    if (pool.recorded_sites_at_peak.empty()) continue;
    TextTable& table =
        tables.emplace_back(TextTable{"Call sites by bytes at the peak" +
                                          (pool.name.empty() ? "" : " of " + in_quotes(pool.name)),
                                      {"at peak", "call site"},
                                      {},
                                      1});
    for (const auto& [site, bytes] : pool.recorded_sites_at_peak) {
      if (table.rows.size() < kCallSitesListed)
        table.rows.push_back({binary_size(bytes), printable(site)});
    }
  }
  return tables;
}

}  // namespace

std::string verdict_of(const Analysis& analysis) {
  if (!analysis.is_plan && analysis.table.runtime.tflite)
    return analysis.is_valid() ? "a model that leaves the plan to TFLite Micro" : "INVALID";
  if (analysis.table.trace && !analysis.is_plan && !analysis.mismatches && analysis.is_valid())
    return "a trace of " + in_quotes(analysis.table.trace->process.command);
  if (!analysis.is_plan && !analysis.mismatches)
    return analysis.is_valid() ? "a problem, without offsets" : "INVALID";
  if (!analysis.is_valid()) return "INVALID plan";
  return (analysis.mismatches ? "valid plan, with exactly the input's buffers" : "valid plan") +
         (analysis.model ? analysis.model->reservation : "");
}

std::vector<std::string> faults_of(const Analysis& analysis) {
  std::vector<std::string> lines;
  for (const PoolAnalysis& pool : analysis.pools) {
    lines.insert(lines.end(), pool.offences.begin(), pool.offences.end());
    if (!analysis.is_plan && pool.findings.peak.load > pool.capacity.value_or(kMaxBytes)) {
      lines.push_back(fmt::format("{}: max load {} exceeds the capacity, so no plan can fit",
                                  analysis.table.name, pool.findings.peak.load));
    }
  }
  if (const auto& mismatches = analysis.mismatches) {
    lines.insert(lines.end(), mismatches->first.begin(), mismatches->first.end());
    if (mismatches->count > mismatches->first.size())
      lines.push_back(fmt::format("... {} in all", counted(mismatches->count, "difference")));
  }
  if (analysis.table.trace && analysis.heap && analysis.heap->collisions > 0) {
    lines.push_back(
        analysis.table.name +
        ": recorded blocks overlap. The program frees memory in a way that is not traced");
  }
  return lines;
}

TextTable figures_of(const Analysis& analysis, const PoolAnalysis& pool) {
  const Findings& findings = pool.findings;
  TextTable table{
      analysis.table.has(Role::Pool) ? "Pool " + in_quotes(pool.name) : "",
      {},
      {{"buffers", grouped(pool.buffers)},
       {"conflicts", grouped(findings.conflicts)},
       {"max load", exact_size(findings.peak.load) + describe_narrowing(analysis.table)}}};
  if (analysis.is_plan) {
    table.rows.push_back({"makespan", exact_size(findings.makespan)});
    if (findings.makespan >= findings.peak.load + pool.scratch) {
      table.rows.push_back(
          {"fragmentation",
           describe_fragmentation(findings.makespan, findings.peak.load, pool.scratch)});
    }
  }
  if (pool.unavoidable.bytes > 0)
    table.rows.push_back({"unavoidable", pool.unavoidable.text(findings.peak.load)});
  if (analysis.is_plan) table.rows.push_back({"collisions", grouped(findings.collisions.count)});
  if (pool.reserved)
    table.rows.push_back(
        {"reserved",
         describe_reserved(*pool.reserved, std::max(findings.makespan, findings.peak.load))});
  if (pool.capacity) table.rows.push_back({"capacity", exact_size(*pool.capacity)});
  if (pool.buffers > 0) {
    table.rows.push_back({"peak", fmt::format("at time {}, with {} live", findings.peak.time,
                                              counted(pool.live_at_peak, "buffer"))});
  }
  if (const auto unrequested = pool.unrequested_at_peak) {
    table.rows.push_back(
        {"internal", fmt::format("{} of the peak, {}, was not requested", exact_size(*unrequested),
                                 percent(*unrequested, findings.peak.load))});
  }
  return table;
}

TextTable largest_at_peak(const PoolAnalysis& pool) {
  TextTable table{"Largest buffers at the peak", {"size", "share", "id"}, {}, 2};
  for (const LargeBuffer& buffer : pool.largest_at_peak) {
    table.rows.push_back({binary_size(buffer.bytes), percent(buffer.bytes, pool.findings.peak.load),
                          printable(buffer.id)});
    if (buffer.site != nullptr) table.rows.back().push_back(printable(buffer.site->text()));
  }
  if (!table.rows.empty() && table.rows[0].size() > table.header.size()) {
    table.text_column = table.header.size();
    table.header.emplace_back("call site");
  }
  return table;
}

std::vector<TextTable> source_tables(const Analysis& analysis) {
  if (analysis.trace == nullptr) {
    std::vector<TextTable> tables = analysis.model.value_or(ModelReport{}).tables;
    std::ranges::move(recorded_site_tables(analysis), std::back_inserter(tables));
    return tables;
  }
  const TraceInfo& trace = *analysis.trace->trace;
  std::vector<TextTable> tables{
      {"The trace", {}, {{"process", describe_process(trace)}, {"calls", describe_calls(trace)}}},
      heap_table(analysis)};

  if (analysis.sites) {
    tables.push_back(
        site_table(*analysis.sites, Weight::BytesAtPeak, "Call sites by bytes at the peak"));
    tables.push_back(site_table(*analysis.sites, Weight::Allocations, "Call sites by allocations"));
    tables.push_back(
        site_table(*analysis.sites, Weight::BytesNeverFreed, "Call sites by bytes never freed"));
    tables.push_back(
        site_table(*analysis.sites, Weight::BytesKeptByRuntime, "Kept to the end by the runtime"));
  }
  if (analysis.resident && analysis.is_plan) tables.push_back(plan_beside_heap(analysis));
  return tables;
}

std::vector<std::string> comparison_header() {
  return {"file",          "allocator",   "buffers",  "max load",      "resident peak",
          "resident mean", "worst waste", "makespan", "fragmentation", "valid"};
}

std::vector<std::string> comparison_row(const Analysis& analysis) {
  const std::optional<Resident>& resident = analysis.resident;
  const bool has_pages = resident && resident->has_pages;
  const Bytes load = analysis.max_load();
  return {analysis.table.name,
          analysis.trace != nullptr ? allocator_name(analysis) : "-",
          grouped(analysis.table.size()),
          binary_size(load),
          has_pages ? binary_size(resident->moments[resident->peak].parts.total()) : "-",
          has_pages ? binary_size(resident->mean.parts.total()) : "-",
          resident ? binary_size(resident->moments[resident->worst].parts.wasted()) : "-",
          analysis.is_plan ? binary_size(analysis.makespan()) : "-",
          analysis.is_plan ? percent(analysis.makespan() - load, load) : "-",
          analysis.is_valid() ? "yes" : "NO"};
}

bool is_bare_trace(const Analysis& analysis) {
  return analysis.resident && !analysis.is_plan && !analysis.mismatches;
}

std::string render(const Analysis& analysis) {
  std::string text;
  if (!is_bare_trace(analysis) || !analysis.is_valid())
    text = summary_line("verdict", verdict_of(analysis));
  for (const std::string& fault : faults_of(analysis)) text += fault + '\n';
  if (!is_bare_trace(analysis)) {
    for (const PoolAnalysis& pool : analysis.pools)
      text += render(figures_of(analysis, pool)) + render(largest_at_peak(pool));
    for (const TextTable& table : source_tables(analysis)) text += render(table);
    if (!analysis.resident) return text;
    text += '\n';
  }
  const Resident& resident = *analysis.resident;
  text += render_wrapped(answer_for(resident, resident.featured()));
  for (const TextTable& table :
       {parts_table(resident), resident_sites_table(resident, resident.featured())})
    text += (table.rows.empty() ? "" : "\n") + render(table);
  return is_bare_trace(analysis) ? text + '\n' + render(trace_facts(analysis)) : text;
}

namespace {

Json figures(std::size_t buffers, Bytes max_load, std::optional<Bytes> makespan) {
  return {{"buffers", buffers},
          {"max_load", max_load},
          {"makespan", makespan ? Json(*makespan) : Json()},
          {"fragmentation", makespan ? Json(*makespan - max_load) : Json()}};
}

Json peak_json(const PoolAnalysis& pool) {
  Json largest = Json::array();
  for (const LargeBuffer& buffer : pool.largest_at_peak) {
    largest.push_back({{"id", buffer.id}, {"size", buffer.bytes}});
    if (buffer.site != nullptr) largest.back()["call_site"] = site_json(*buffer.site);
  }
  Json json{{"time", pool.findings.peak.time},
            {"buffers", pool.live_at_peak},
            {"internal_fragmentation",
             pool.unrequested_at_peak ? Json(*pool.unrequested_at_peak) : Json()},
            {"largest", largest}};
  for (const auto& [site, bytes] : pool.recorded_sites_at_peak)
    json["call_sites"].push_back({{"call_site", site}, {"size", bytes}});
  return json;
}

Json pool_json(const Analysis& analysis, const PoolAnalysis& pool) {
  const Findings& findings = pool.findings;
  Json json{{"pool", pool.name}};
  json.update(figures(pool.buffers, findings.peak.load,
                      analysis.is_plan ? std::optional(findings.makespan) : std::nullopt));
  json.update({{"conflicts", findings.conflicts},
               {"collisions", findings.collisions.count},
               {"peak", peak_json(pool)}});
  if (pool.reserved) json["reserved"] = *pool.reserved;
  return json;
}

Json sites_json(const CallSites& sites, Weight weight) {
  Json list = Json::array();
  for (const CallSite& site : sites.top(weight, kCallSitesListed)) {
    list.push_back(site_json(site));
    list.back().update({{"bytes_at_peak", site.tally[Weight::BytesAtPeak]},
                        {"allocations", site.tally[Weight::Allocations]},
                        {"bytes_never_freed", site.bytes_left()}});
  }
  return list;
}

}  // namespace

Json location_json(const Location& location) {
  const bool has_source = !location.file.empty();
  return {{"function", location.function},
          {"file", has_source ? Json(location.file) : Json()},
          {"line", has_source ? Json(location.line) : Json()},
          {"module", location.module}};
}

Json site_json(const Site& site) {
  Json json = location_json(site.location);
  json["named_caller"] = site.named_caller ? location_json(*site.named_caller) : Json();
  return json;
}

Json to_json(const Analysis& analysis) {
  Json json{{"file", analysis.table.name}, {"valid", analysis.is_valid()}};
  json.update(figures(analysis.table.size(), analysis.max_load(),
                      analysis.is_plan ? std::optional(analysis.makespan()) : std::nullopt));
  json["conflicts"] =
      analysis.total([](const Findings& found) { return static_cast<Bytes>(found.conflicts); });
  json["collisions"] = analysis.total(
      [](const Findings& found) { return static_cast<Bytes>(found.collisions.count); });
  json["faults"] = faults_of(analysis);
  if (analysis.table.has(Role::Pool)) {
    for (const PoolAnalysis& pool : analysis.pools)
      json["pools"].push_back(pool_json(analysis, pool));
  } else {
    json["peak"] = peak_json(analysis.pools[0]);
  }
  if (!analysis.table.narrowed_to.empty()) json["narrowed_to"] = analysis.table.narrowed_to;
  if (analysis.model) json["model"] = Json::parse(analysis.model->json);
  if (analysis.trace != nullptr) {
    json["trace"] = trace_json(*analysis.trace->trace);
    json["trace"].update({{"peak_page_bytes", analysis.heap->peak_page_bytes},
                          {"ever_page_bytes", analysis.heap->ever_page_bytes},
                          {"collisions", analysis.heap->collisions}});
  }
  if (analysis.resident) json["resident"] = resident_json(*analysis.resident);
  if (analysis.sites) {
    json["call_sites"] = {
        {"at_peak", sites_json(*analysis.sites, Weight::BytesAtPeak)},
        {"allocations", sites_json(*analysis.sites, Weight::Allocations)},
        {"never_freed", sites_json(*analysis.sites, Weight::BytesNeverFreed)},
        {"kept_by_runtime", sites_json(*analysis.sites, Weight::BytesKeptByRuntime)}};
  }
  return json;
}

}  // namespace idealloc
