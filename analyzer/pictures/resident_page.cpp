#include <map>
#include <nlohmann/json.hpp>

#include "analyzer/pictures/html.h"
#include "analyzer/pictures/resident_pictures.h"
#include "analyzer/resident/advice.h"
#include "analyzer/resident/lifetimes.h"
#include "analyzer/summary/resident_summary.h"
#include "core/text/text.h"

namespace idealloc {
namespace {

class ResidentPage {
 public:
  explicit ResidentPage(const Resident& resident) : resident_(resident) {}

  Json moment(std::size_t at) {
    const Account& account = resident_.moments[at];
    Json json = account_data(account, describe_moment(resident_, at));
    json["answer"] = answer_for(resident_, at).rows;
    json["mainPart"] = main_part(resident_, account);
    json["flat"] = flat_stretch(resident_.moments, at);
    return json;
  }

  Json account_data(const Account& account, const std::string& title) {
    Json parts = Json::array();
    for (const Part part : kParts) parts.push_back(account.parts[part]);
    const std::vector<OwnersShare>& shares = account.shares;
    const std::vector<PageCell>& map = account.map;
    const auto share_number = [&](std::size_t at) -> std::uint64_t {
      const OwnersShare& share = shares[at % shares.size()];
      const std::size_t column = at / shares.size();
      return column == 0 ? number_of(share.owner) : share.parts[kParts[column - 1]];
    };
    const auto cell_number = [&](std::size_t at) -> std::uint64_t {
      const PageCell& cell = map[at % map.size()];
      const std::size_t column = at / map.size();
      if (column == 0) return cell.address - (at > 0 ? map[at - 1].address : 0);
      return column == 1 ? number_of(resident_.owners.site_of(cell.owner))
                         : cell.shares[column - 2];
    };
    return {{"title", title},
            {"from", account.from},
            {"to", account.to},
            {"parts", parts},
            {"answer", Json::array()},
            {"mainPart", Part::Live},
            {"shareCount", shares.size()},
            {"shares", pack_numbers(shares.size() * (1 + kParts.size()), share_number)},
            {"cellCount", map.size()},
            {"cells", pack_numbers(map.size() * (2 + kResidentParts), cell_number)},
            {"bytesInCell", account.bytes_in_cell}};
  }

  Json lifetimes(const Table& trace) {
    constexpr std::size_t kListed = 10;  // By allocations, and again by bytes.
    const std::vector<SiteLifetimes> sites = lifetimes_by_site(trace, resident_.owners);
    Order listed = identity_order(sites.size());
    if (listed.size() > 2 * kListed) {
      std::stable_sort(listed.begin() + kListed, listed.end(),
                       [&](JobIndex a, JobIndex b) { return sites[a].bytes > sites[b].bytes; });
      listed.resize(2 * kListed);
      std::ranges::sort(listed);
    }
    Json rows = Json::array();
    for (const SiteLifetimes& site : pick(sites, listed)) {
      rows.push_back({{"owner", number_of(site.site)},
                      {"allocations", site.allocations},
                      {"bytes", site.bytes},
                      {"sizes", site.sizes},
                      {"lifetimes", site.lifetimes}});
    }
    return {{"sizeNames", size_class_names()},
            {"lifetimeNames", lifetime_class_names(resident_.info)},
            {"sites", rows}};
  }

  // Of all that the calls above have numbered.
  Json stacks() const { return pack_bytes(stacks_); }
  Json frames() const { return pack_bytes(frames_); }

 private:
  // Each owner is a line of frames' numbers: its call site, then its callers.
  std::size_t number_of(Owner owner) {
    const auto [entry, is_new] = owner_numbers_.try_emplace(owner, owner_numbers_.size());
    if (!is_new) return entry->second;
    const Site site = resident_.owners.describe(owner);
    stacks_ += frame_number(site.location,
                            resident_.owners.is_call(owner) ? site.text() : site.location.function);
    for (const Location* caller : resident_.owners.callers_of(owner))
      stacks_ += " " + frame_number(*caller, caller->text());
    stacks_ += '\n';
    return entry->second;
  }

  // Each frame is two lines: its function, and that with its place.
  std::string frame_number(const Location& location, const std::string& text) {
    const auto [entry, is_new] = frame_numbers_.try_emplace(text, frame_numbers_.size());
    if (is_new) frames_ += line_of(location.short_name()) + line_of(text);
    return std::to_string(entry->second);
  }

  const Resident& resident_;
  std::map<Owner, std::size_t> owner_numbers_;
  std::map<std::string, std::size_t> frame_numbers_;
  std::string stacks_;
  std::string frames_;
};

}  // namespace

Json resident_page_data(const Analysis& analysis) {
  const Resident& resident = *analysis.resident;
  ResidentPage page(resident);
  Json parts = Json::array();
  for (const Part part : kParts) {
    const auto at = static_cast<std::size_t>(part);
    if (resident.has_pages || part <= Part::Stranded)
      parts.push_back({{"name", name_of(part)},
                       {"meaning", meaning_of(part)},
                       {"colour", at < kResidentParts ? kPartColours[at] : "#9d8cc7"}});
  }
  Json json{{"hasClock", resident.has_clock},
            {"parts", parts},
            {"peak", resident.peak},
            {"worst", resident.worst},
            {"featured", resident.featured()},
            {"mean", page.account_data(resident.mean, "the mean of the run")},
            {"lifetimes", page.lifetimes(*analysis.trace)}};
  for (std::size_t at = 0; at < resident.moments.size(); ++at)
    json["moments"].push_back(page.moment(at));
  json["stacks"] = page.stacks();
  json["frames"] = page.frames();
  return json;
}

}  // namespace idealloc
