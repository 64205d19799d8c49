#include "analyzer/resident/account.h"

#include <algorithm>
#include <unordered_map>

namespace idealloc {

std::vector<SiteShare> shares_by_site(const Account& account, const Owners& owners) {
  std::vector<SiteShare> sites;
  std::vector<Parts> of_main_stacks;
  std::unordered_map<Owner, std::size_t> positions;
  for (const OwnersShare& share : account.shares) {
    const Owner site = owners.site_of(share.owner);
    const auto [entry, is_new] = positions.try_emplace(site, sites.size());
    if (is_new) {
      sites.push_back({{site, {}}, {}});
      sites.back().main_stacks.fill(share.owner);
      of_main_stacks.emplace_back();
    }
    SiteShare& sum = sites[entry->second];
    sum.parts += share.parts;
    sum.blocks += share.blocks;
    for (const Part part : kParts) {
      Bytes& most = of_main_stacks[entry->second][part];
      if (share.owner == site || share.parts[part] <= most) continue;
      most = share.parts[part];
      sum.main_stacks[static_cast<std::size_t>(part)] = share.owner;
    }
  }
  std::ranges::stable_sort(sites, std::greater{},
                           [](const SiteShare& site) { return site.parts.total(); });
  return sites;
}

}  // namespace idealloc
