#include "analyzer/summary/analysis_json.h"

#include <nlohmann/json.hpp>

#include "analyzer/summary/wording.h"

namespace idealloc {
namespace {

Json figures(std::size_t buffers, Bytes max_load, std::optional<Bytes> makespan) {
  return {{"buffers", buffers},
          {"max_load", max_load},
          {"makespan", makespan ? Json(*makespan) : Json()},
          {"fragmentation", makespan ? Json(*makespan - max_load) : Json()}};
}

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
