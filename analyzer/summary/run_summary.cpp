#include "analyzer/summary/run_summary.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analyzer/summary/analysis_summary.h"
#include "analyzer/summary/resident_summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

// Summed over the processes; the largest few.
std::vector<std::pair<Site, Parts>> largest_sites(const Profile& profile) {
  std::map<Site, Parts> sums;
  for (const ProfileStack& stack : profile.stacks) {
    Site site{stack.frames[0]};
    if (const auto named = std::ranges::find(stack.frames, true, &Location::is_named);
        !site.location.is_named && named != stack.frames.end())
      site.named_caller = *named;
    sums[site] += stack.parts;
  }
  std::vector<std::pair<Site, Parts>> sites(sums.begin(), sums.end());
  std::erase_if(
      sites, [&](const auto& site) { return site.second.total() <= profile.parts.total() / 1000; });
  std::ranges::stable_sort(sites, std::greater{},
                           [](const auto& site) { return site.second.total(); });
  sites.resize(std::min(sites.size(), kCallSitesListed));
  return sites;
}

std::string count_of_processes(std::size_t count) {
  return grouped(count) + (count == 1 ? " process" : " processes");
}

std::string describe_chosen(const WholeRun& run) {
  if (!run.has_clock) return "their peaks";
  return fmt::format("{}{:.3f} s", run.chosen.seconds == run.peak.seconds ? "the peak, " : "",
                     run.chosen.seconds);
}

}  // namespace

TextTable run_answer(const WholeRun& run) {
  std::size_t live = 0;
  for (const ProcessGroup& group : run.groups) live += group.live;
  const Parts& parts = run.chosen.parts;
  TextTable table{"",
                  {},
                  {{run.has_pages ? "resident" : "pages in use",
                    binary_size(parts.total()) + " at " + describe_chosen(run)},
                   {"processes", fmt::format("{} then, of the run's {}", grouped(live),
                                             count_of_processes(run.processes))},
                   {"wasted", fmt::format("{}, {} of that", binary_size(parts.wasted()),
                                          percent(parts.wasted(), parts.total()))}}};
  if (run.chosen.seconds != run.peak.seconds)
    table.rows[0][1] += "; " + binary_size(run.peak.parts.total()) + " at the peak";
  if (run.shared > 0)
    table.rows.push_back(
        {"shared",
         fmt::format(
             "pages that forks share count once. The processes' own figures add up to {} more",
             binary_size(run.shared))});
  if (!run.has_stacks)
    table.rows.push_back({"who", "to name the code, use idealloc-trace --stacks 16"});
  return table;
}

std::vector<TextTable> run_tables(const WholeRun& run) {
  std::vector<std::pair<std::string, Parts>> moments{{"peak", run.peak.parts}};
  if (run.chosen.seconds != run.peak.seconds)
    moments.emplace_back(describe_chosen(run), run.chosen.parts);
  if (run.has_clock) moments.emplace_back("mean", run.mean);

  TextTable groups{
      "",
      {"together", "live", "in the run", "the largest", "processes, at " + describe_chosen(run)},
      {},
      4};
  for (const ProcessGroup& group :
       std::span(run.groups).first(std::min(run.groups.size(), kCallSitesListed)))
    groups.rows.push_back({binary_size(group.bytes), grouped(group.live), grouped(group.processes),
                           binary_size(group.largest), group.name()});
  if (run.groups.size() > groups.rows.size())
    groups.rows.push_back(
        {"", "", "", "",
         "and " + counted(run.groups.size() - groups.rows.size(), "smaller group")});

  TextTable sites{"", {"live", "wasted", "other", "in all processes"}, {}, 3};
  for (const auto& [site, parts] : largest_sites(run.chosen))
    sites.rows.push_back({binary_size(parts[Part::Live]), binary_size(parts.wasted()),
                          run.has_pages ? binary_size(parts[Part::Other]) : "-",
                          printable(site.text())});
  return {parts_table(moments, run.has_pages), groups, sites};
}

std::string render(const WholeRun& run) {
  std::string text = render_wrapped(run_answer(run));
  for (const TextTable& table : run_tables(run))
    text += (table.rows.empty() ? "" : "\n") + render(table);
  return text;
}

Json to_json(const WholeRun& run) {
  Json at{{"seconds", run.has_clock ? Json(run.chosen.seconds) : Json()},
          {"total", run.chosen.parts.total()},
          {"shared", run.shared}};
  add_parts(run.chosen.parts, run.has_pages, at);
  Json json{
      {"peak", run.peak.parts.total()}, {"mean", run.has_clock ? Json(run.mean.total()) : Json()},
      {"processes", run.processes},     {"at", at},
      {"groups", Json::array()},        {"sites", Json::array()}};
  for (const ProcessGroup& group : run.groups) {
    json["groups"].push_back({{"program", group.program},
                              {"forked", group.is_forked},
                              {"processes", group.processes},
                              {"live", group.live},
                              {"total", group.bytes},
                              {"largest", group.largest}});
  }
  for (const auto& [site, parts] : largest_sites(run.chosen)) {
    json["sites"].push_back(site_json(site));
    add_parts(parts, run.has_pages, json["sites"].back());
  }
  return json;
}

}  // namespace idealloc
