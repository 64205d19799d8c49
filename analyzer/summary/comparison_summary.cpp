#include "analyzer/summary/comparison_summary.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "analyzer/summary/analysis_summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

std::string describe_change(Bytes before, Bytes after) {
  return fmt::format(
      "from {} to {}: {}{}", binary_size(before), binary_size(after), signed_size(after - before),
      before > 0 && after != before
          ? (after > before ? ", +" : ", -") + percent(std::abs(after - before), before)
          : "");
}

std::string when(const Comparison& comparison) {
  const std::string& moment = comparison.moment;
  if (moment.empty()) return "at max load";
  return moment == "worst"              ? "at the worst moment"
         : is_among(moment, "peak end") ? "at the " + moment
                                        : "at " + moment + " s";
}

// The few that account for most of the change in one direction.
std::string name_sites(const std::vector<SiteChange>& sites, bool grew) {
  std::string text;
  Bytes first = 0;
  for (int count = 0; const SiteChange& site : sites) {
    if ((site.change() > 0) != grew || std::abs(site.change()) < first / 10) continue;
    first = std::max(first, std::abs(site.change()));
    text += fmt::format("{}{} {}", text.empty() ? "" : "; ", site.site, signed_size(site.change()));
    if (++count == 3) break;
  }
  return text;
}

TextTable site_changes(const std::vector<SiteChange>& sites, const std::string& heading) {
  TextTable table{"", {"change", "before", "after", heading}, {}, 3};
  for (const SiteChange& site : sites) {
    if (table.rows.size() == kCallSitesListed ||
        std::abs(site.change()) < std::abs(sites[0].change()) / 200)
      break;
    table.rows.push_back(
        {signed_size(site.change()), binary_size(site.before), binary_size(site.after), site.site});
  }
  return table;
}

Parts change_in(const Comparison& comparison, const std::string& moment) {
  Parts change = comparison.later.resident.at(moment).parts;
  return change -= comparison.earlier.resident.at(moment).parts;
}

// A change may leave the peak alone, and still free much for most of the run.
bool shows_on_average(const Comparison& comparison) {
  return !comparison.moment.empty() && std::abs(change_in(comparison, "mean").total()) >
                                           2 * std::abs(comparison.after - comparison.before);
}

}  // namespace

std::string signed_size(Bytes change) {
  return (change < 0 ? "-" : change > 0 ? "+" : "") + binary_size(std::abs(change));
}

TextTable comparison_answer(const Comparison& comparison) {
  const bool is_resident = !comparison.moment.empty();
  TextTable table{"",
                  {},
                  {{"baseline", comparison.earlier.file},
                   {comparison.figure, describe_change(comparison.before, comparison.after) +
                                           (is_resident ? ", " + when(comparison) : "")}}};
  if (is_resident) {
    table.rows.push_back(
        {"on average", describe_change(comparison.earlier.resident.at("mean").parts.total(),
                                       comparison.later.resident.at("mean").parts.total())});
  } else if (comparison.figure != "max load") {
    table.rows.push_back(
        {"max load", describe_change(comparison.earlier.max_load, comparison.later.max_load)});
  }
  const bool by_mean = shows_on_average(comparison) && !comparison.exceeds_limit();
  const std::string names =
      by_mean ? name_sites(comparison.mean_sites, change_in(comparison, "mean").total() > 0)
              : name_sites(comparison.sites, comparison.after >= comparison.before);
  if (!names.empty()) table.rows.push_back({"who", names + (by_mean ? ", on average" : "")});
  if (comparison.allowed) {
    table.rows.push_back({"growth", fmt::format("{} the {} that --max-growth allows",
                                                comparison.exceeds_limit() ? "EXCEEDS" : "within",
                                                binary_size(*comparison.allowed))});
  }
  return table;
}

std::vector<TextTable> comparison_tables(const Comparison& comparison) {
  std::vector<TextTable> tables{site_changes(comparison.sites, when(comparison))};
  if (comparison.moment.empty()) return tables;
  TextTable parts{"", {"", "total"}, {}};
  for (const Part part : kParts) parts.header.emplace_back(name_of(part));
  for (const std::string& moment :
       {std::string("peak"), comparison.moment != "peak" ? comparison.moment : "",
        std::string("mean")}) {
    if (moment.empty()) continue;
    const Parts change = change_in(comparison, moment);
    parts.rows.push_back({moment, signed_size(change.total())});
    for (const Part part : kParts) parts.rows.back().push_back(signed_size(change[part]));
  }
  tables.insert(tables.begin(), parts);
  if (shows_on_average(comparison))
    tables.push_back(site_changes(comparison.mean_sites, "on average"));
  return tables;
}

std::string render(const Comparison& comparison) {
  std::string text = render_wrapped(comparison_answer(comparison));
  for (const TextTable& table : comparison_tables(comparison))
    text += (table.rows.empty() ? "" : "\n") + render(table);
  return text;
}

Json to_json(const Comparison& comparison) {
  Json json{{"file", comparison.earlier.file},
            {"figure", comparison.figure},
            {"peak_before", comparison.peak_before},
            {"peak_after", comparison.peak_after},
            {"before", comparison.before},
            {"after", comparison.after},
            {"exceeds_max_growth", comparison.exceeds_limit()},
            {"parts", Json()},
            {"sites", Json::array()}};
  for (const Part part : kParts) {
    if (!comparison.moment.empty())
      json["parts"][name_of(part)] = change_in(comparison, comparison.moment)[part];
  }
  for (const SiteChange& site : comparison.sites)
    json["sites"].push_back({{"function", site.site},
                             {"change", site.change()},
                             {"before", site.before},
                             {"after", site.after}});
  return json;
}

}  // namespace idealloc
