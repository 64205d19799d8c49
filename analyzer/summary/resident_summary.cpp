#include "analyzer/summary/resident_summary.h"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <set>

#include "analyzer/resident/advice.h"
#include "analyzer/summary/analysis_summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr std::size_t kSitesOnScreen = 4;
constexpr std::size_t kCallersOnScreen = 2;

bool is_known(bool has_pages, Part part) { return has_pages || part <= Part::Stranded; }

std::string whole_percent(Bytes part, Bytes whole) {
  return fmt::format(
      "{:.0f}%", 100 * static_cast<double>(part) / static_cast<double>(std::max<Bytes>(whole, 1)));
}

Part largest_part(const Parts& parts) {
  return std::ranges::max(std::span(kParts).first(kResidentParts), {},
                          [&](Part part) { return parts[part]; });
}

std::vector<const Location*> callers_for(const Resident& resident, const SiteShare& site,
                                         Part part) {
  return resident.owners.callers_of(site.main_stacks[static_cast<std::size_t>(part)]);
}

// "parse (json.c:12), under load, under main"
std::string site_with_callers(const Resident& resident, const SiteShare& site, Part part,
                              std::size_t most) {
  std::string text = resident.owners.describe(site.owner).location.text();
  for (const Location* caller : callers_for(resident, site, part)) {
    if (caller->is_named && most > 0) {
      text += ", under " + caller->short_name();
      --most;
    }
  }
  return printable(text);
}

std::string describe_cause(const Resident& resident, const Account& moment, Part part) {
  const Parts& parts = moment.parts;
  if (part == Part::Other)
    return fmt::format("most of this process is not malloc's: {}, {}, is mappings, stacks and data",
                       binary_size(parts[part]), whole_percent(parts[part], parts.total()));
  std::string text =
      fmt::format("{} is {}: {}", binary_size(parts[part]), name_of(part), meaning_of(part));
  if (const Bytes headers = header_bytes(resident, moment.blocks);
      part == Part::Rounding && headers > 0)
    text += fmt::format(". glibc's headers add {}, which counts as stranded",
                        binary_size(std::min(headers, parts[Part::Stranded])));
  return text;
}

// The first few of each part, so that no part lacks its sites.
std::vector<SiteShare> main_sites(const Resident& resident, const Account& moment) {
  std::vector<SiteShare> sites = shares_by_site(moment, resident.owners);
  std::set<JobIndex> kept;
  for (const Part part : kParts) {
    const Order order = order_by(sites.size(), [&](JobIndex at) { return -sites[at].parts[part]; });
    for (const JobIndex at : std::span(order).first(std::min(order.size(), kCallSitesListed))) {
      if (sites[at].parts[part] > 0) kept.insert(at);
    }
  }
  return pick(sites, Order(kept.begin(), kept.end()));
}

Json account_json(const Resident& resident, const Account& account) {
  Json json;
  if (&account != &resident.mean)
    json["seconds"] = resident.has_clock ? Json(account.seconds) : Json();
  json["total"] = resident.has_pages ? Json(account.parts.total()) : Json();
  add_parts(account.parts, resident.has_pages, json);
  json["sites"] = Json::array();
  for (const SiteShare& site :
       resident.owners.has_stacks() ? main_sites(resident, account) : std::vector<SiteShare>()) {
    Json entry = site_json(resident.owners.describe(site.owner));
    add_parts(site.parts, resident.has_pages, entry);
    entry["callers"] = Json::array();
    for (const Location* caller : callers_for(resident, site, largest_part(site.parts)))
      entry["callers"].push_back(location_json(*caller));
    json["sites"].push_back(std::move(entry));
  }
  return json;
}

}  // namespace

const char* meaning_of(Part part) {
  constexpr std::array kMeanings{"requested by live blocks",
                                 "given to live blocks beyond their requests",
                                 "free, in pages that live blocks keep resident",
                                 "in free pages that the allocator keeps",
                                 "not malloc's: mappings, stacks and data",
                                 "requested, but not resident"};
  return kMeanings[static_cast<std::size_t>(part)];
}

std::string describe_moment(const Resident& resident, std::size_t moment) {
  const Account& account = resident.moments[moment];
  const std::string when = resident.has_clock ? fmt::format("{:.3f} s", account.seconds)
                                              : "call " + grouped(account.time);
  if (moment == resident.peak) return "the peak, " + when;
  if (moment == resident.worst) return "the worst moment, " + when;
  return moment + 1 == resident.moments.size() ? "the end, " + when : when;
}

TextTable answer_for(const Resident& resident, std::size_t moment) {
  const Account& account = resident.moments[moment];
  const Parts& parts = account.parts;
  std::string amount = fmt::format("{}{} at {}", account.is_estimate ? "about " : "",
                                   binary_size(parts.total()), describe_moment(resident, moment));
  if (moment != resident.peak)
    amount += "; " + binary_size(resident.moments[resident.peak].parts.total()) + " at the peak";
  TextTable table{"",
                  {},
                  {{resident.has_pages ? "resident" : "pages in use", amount},
                   {"wasted", fmt::format("{}, {} of that", binary_size(parts.wasted()),
                                          whole_percent(parts.wasted(), parts.total()))}}};
  const std::vector<SiteShare> sites = shares_by_site(account, resident.owners);
  if (sites.empty()) return table;
  const Part part = main_part(resident, account);
  const SiteShare& site =
      *std::ranges::max_element(sites, {}, [&](const SiteShare& one) { return one.parts[part]; });
  table.rows.push_back({"why", describe_cause(resident, account, part)});
  table.rows.push_back(
      {"who", fmt::format("{} of that: {}{}", whole_percent(site.parts[part], parts[part]),
                          site_with_callers(resident, site, part, kCallersOnScreen),
                          resident.owners.has_stacks()
                              ? ""
                              : ". To name the code, use idealloc-trace --stacks 16")});
  table.rows.push_back({"try", advise(resident, account).text});
  return table;
}

TextTable parts_table(const std::vector<std::pair<std::string, Parts>>& moments, bool has_pages) {
  TextTable table{"", {"", "total"}, {}};
  for (const Part part : kParts) table.header.emplace_back(name_of(part));
  for (const auto& [name, parts] : moments) {
    table.rows.push_back({name, has_pages ? binary_size(parts.total()) : "-"});
    for (const Part part : kParts)
      table.rows.back().push_back(is_known(has_pages, part) ? binary_size(parts[part]) : "-");
  }
  return table;
}

TextTable parts_table(const Resident& resident) {
  std::vector<std::pair<std::string, Parts>> moments{
      {"peak", resident.moments[resident.peak].parts},
      {"worst", resident.moments[resident.worst].parts}};
  if (const auto at = resident.chosen; at && at != resident.peak && at != resident.worst)
    moments.emplace_back(at == resident.moments.size() - 1 ? "end" : describe_moment(resident, *at),
                         resident.moments[*at].parts);
  moments.emplace_back("mean", resident.mean.parts);
  return parts_table(moments, resident.has_pages);
}

void add_parts(const Parts& parts, bool has_pages, Json& json) {
  for (const Part part : kParts)
    json[name_of(part)] = is_known(has_pages, part) ? Json(parts[part]) : Json();
}

TextTable resident_sites_table(const Resident& resident, std::size_t moment) {
  const Account& account = resident.moments[moment];
  TextTable table{
      "", {"live", "wasted", "other", "at " + describe_moment(resident, moment)}, {}, 3};
  for (const SiteShare& site : shares_by_site(account, resident.owners)) {
    if (table.rows.size() == kSitesOnScreen || site.parts.total() <= account.parts.total() / 200)
      break;
    table.rows.push_back({binary_size(site.parts[Part::Live]), binary_size(site.parts.wasted()),
                          resident.has_pages ? binary_size(site.parts[Part::Other]) : "-",
                          site_with_callers(resident, site, largest_part(site.parts), 1)});
  }
  return table;
}

TextTable plan_beside_heap(const Analysis& analysis) {
  const Resident& resident = *analysis.resident;
  const Parts& real = std::ranges::max_element(resident.moments, {}, [&](const Account& moment) {
                        return resident.has_pages && moment.is_estimate ? 0 : moment.parts.heap();
                      })->parts;
  const Bytes plan = analysis.makespan();
  const Bytes rounding = analysis.pools[0].unrequested_at_peak.value_or(0);
  std::string needs = fmt::format("{}, {} {}", binary_size(plan),
                                  whole_percent(std::abs(plan - real.heap()), real.heap()),
                                  plan > real.heap() ? "more" : "less");
  if (plan > real.heap() && real[Part::Untouched] > rounding) {
    needs += fmt::format(", since it has space for the {} that the program never touched",
                         binary_size(real[Part::Untouched]));
  } else if (plan > real.heap() && rounding > 0 && !resident.info.has_usable_sizes) {
    needs += fmt::format(
        ", since it rounds each size up to 16, which adds {}. --trace-sizes usable plans the "
        "allocator's sizes",
        binary_size(rounding));
  }
  return {"The plan beside the real heap",
          {},
          {{"real heap",
            binary_size(real.heap()) +
                (resident.has_pages ? " resident at its peak" : " of pages in use at its peak")},
           {"plan", needs},
           {"max load", binary_size(analysis.max_load())}}};
}

Json resident_json(const Resident& resident) {
  const Advice advice = advise(resident, resident.moments[resident.featured()]);
  return {{"mean", account_json(resident, resident.mean)},
          {"peak", account_json(resident, resident.moments[resident.peak])},
          {"worst", account_json(resident, resident.moments[resident.worst])},
          {"at", account_json(resident, resident.moments[resident.featured()])},
          {"advice", {{"text", advice.text}, {"saving", advice.saving}}}};
}

}  // namespace idealloc
