#include "analyzer/profiles/comparison.h"

#include <fmt/format.h>

#include <set>

#include "core/text/text.h"
#include "core/text/values.h"

namespace idealloc {
namespace {

// One side's call sites.
struct Side {
  struct Entry {
    Bytes bytes = 0;
    std::string_view caller;  // In its largest stack.
    Bytes in_largest = 0;
  };

  explicit Side(const StackBytes& stacks) {
    for (const auto& [stack, bytes] : stacks) {
      Entry& entry = sites[site_of(stack)];
      entry.bytes += bytes;
      if (bytes > entry.in_largest && !caller_of(stack).empty())
        entry = {entry.bytes, caller_of(stack), bytes};
      for (std::string_view rest = stack; !rest.empty();
           rest.remove_suffix(std::min(site_of(rest).size() + 1, rest.size())))
        functions.insert(site_of(rest));
    }
  }

  Bytes bytes_of(std::string_view site) const {
    return sites.contains(site) ? sites.at(site).bytes : 0;
  }

  std::map<std::string_view, Entry> sites;
  std::set<std::string_view> functions;
};

using Aliases = std::map<std::string_view, std::string_view>;

void find_aliases(const Side& side, const Side& other, Aliases& aliases) {
  for (const auto& [site, entry] : side.sites) {
    if (other.functions.contains(site) || aliases.contains(site)) continue;
    const std::size_t colons = site.rfind("::");
    const std::string_view bare = colons != std::string_view::npos ? site.substr(colons + 2) : "";
    if (other.sites.contains(bare) && !side.functions.contains(bare)) {
      aliases.emplace(bare, site);
    } else if (other.bytes_of(entry.caller) - side.bytes_of(entry.caller) > entry.bytes / 2) {
      // The first such site lends its name, unless the caller has much of its own.
      const bool lends_name = side.bytes_of(entry.caller) < entry.bytes / 4 &&
                              aliases.emplace(entry.caller, site).second;
      if (!lends_name)
        aliases.emplace(site,
                        aliases.contains(entry.caller) ? aliases[entry.caller] : entry.caller);
    }
  }
}

const char* what_is_missing(const Snapshot& earlier, const Snapshot& later, bool is_resident) {
  const bool are_traces = !earlier.program.empty() && !later.program.empty();
  if (earlier.names == Names::Lost || later.names == Names::Lost)
    return "call sites are not compared, since a binary is gone or rebuilt. Keep the baseline's "
           "--json, or give --symbols";
  if (earlier.names != later.names)
    return "call sites are not compared, since only one side has them. Trace both with --stacks 16";
  if (earlier.lists_only_largest)
    return "the baseline is an earlier release's JSON, so only its figures and its largest entries "
           "are compared";
  if (!is_resident && earlier.resident.empty() != later.resident.empty() &&
      !(earlier.makespan && later.makespan))
    return "only one side has resident pages, so max load is compared";
  if (are_traces && earlier.program != later.program)
    return "the baseline is of another program, so few call sites may match";
  return are_traces && later.names == Names::Sizes
             ? "without --stacks 16, the sizes of blocks stand in for call sites"
             : "";
}

}  // namespace

GrowthLimit GrowthLimit::parse(std::string_view text) {
  if (trimmed(text).ends_with('%')) return {parse_share("--max-growth", text), 0};
  return {0, parse_bytes("--max-growth", text, Fraction::RoundedDown)};
}

std::vector<SiteChange> compare_sites(const StackBytes& before, const StackBytes& after,
                                      StackBytes* stacks) {
  const Side earlier(before);
  const Side later(after);
  Aliases aliases;
  find_aliases(earlier, later, aliases);
  find_aliases(later, earlier, aliases);
  const auto name_of = [&](std::string_view stack) {
    return aliases.contains(site_of(stack)) ? aliases[site_of(stack)] : site_of(stack);
  };

  std::map<std::string_view, SiteChange> sites;
  std::map<std::string_view, Bytes> changes;
  for (const auto& [stack, bytes] : before)
    sites[name_of(stack)].before += bytes, changes[stack] -= bytes;
  for (const auto& [stack, bytes] : after)
    sites[name_of(stack)].after += bytes, changes[stack] += bytes;

  std::erase_if(changes, [&](const auto& one) {
    const Bytes of_site = sites[name_of(one.first)].change();
    return of_site == 0 || one.second == 0 || (one.second > 0) != (of_site > 0);
  });
  std::map<std::string_view, double> moved;
  for (const auto& [stack, change] : changes) moved[name_of(stack)] += static_cast<double>(change);
  for (const auto& [stack, change] : stacks != nullptr ? changes : decltype(changes)()) {
    const double share = static_cast<double>(change) / moved[name_of(stack)];
    (*stacks)[std::string(stack)] =
        static_cast<Bytes>(share * static_cast<double>(sites[name_of(stack)].change()));
  }

  std::vector<SiteChange> list;
  for (const auto& [name, site] : sites) {
    if (site.change() != 0) list.push_back({std::string(name), site.before, site.after});
  }
  std::ranges::stable_sort(list, std::greater{},
                           [](const SiteChange& site) { return std::abs(site.change()); });
  return list;
}

Comparison::Comparison(Snapshot baseline, Snapshot current, const std::string& at,
                       std::optional<GrowthLimit> limit)
    : earlier(std::move(baseline)), later(std::move(current)) {
  if (earlier.is_whole_run != later.is_whole_run)
    throw Error(
        earlier.file +
        ": the baseline and this analysis must both be made with --whole-run, or both without");
  const auto take = [&](const char* name, Bytes first, Bytes second) {
    figure = name;
    before = peak_before = first;
    after = peak_after = second;
  };
  if (earlier.whole_arena && later.whole_arena) {
    take("whole arena", *earlier.whole_arena, *later.whole_arena);
  } else if (earlier.makespan && later.makespan) {
    take("makespan", *earlier.makespan, *later.makespan);
  } else if (earlier.resident.empty() || later.resident.empty()) {
    take("max load", earlier.max_load, later.max_load);
  } else {
    take("resident", earlier.resident.at("peak").parts.total(),
         later.resident.at("peak").parts.total());
    moment = at.empty() ? "peak" : at;
    if (!earlier.resident.contains(moment))
      throw Error(fmt::format("{}: the baseline lacks this moment. Make it with --at {} too",
                              earlier.file, at));
    before = earlier.resident.at(moment).parts.total();
    after = later.resident.at(moment).parts.total();
  }
  if (limit)
    allowed = limit->bytes +
              static_cast<Bytes>(std::min(limit->share * static_cast<double>(before), 0x1p62));
  missing = what_is_missing(earlier, later, !moment.empty());
  if (earlier.names != later.names || later.names == Names::Lost) return;

  if (!moment.empty()) {
    sites = compare_sites(earlier.resident.at(moment).stacks, later.resident.at(moment).stacks,
                          &stacks);
    mean_sites =
        compare_sites(earlier.resident.at("mean").stacks, later.resident.at("mean").stacks);
    return;
  }
  StackBytes listed = later.at_max_load;
  if (earlier.lists_only_largest) {
    // What an earlier release left out is no larger than the least that it lists.
    const Side known(earlier.at_max_load);
    Bytes least = kMaxBytes;
    for (const auto& [site, entry] : known.sites) least = std::min(least, entry.bytes);
    std::erase_if(listed, [&](const auto& one) {
      return !known.sites.contains(site_of(one.first)) && one.second / 2 <= least;
    });
  }
  sites = compare_sites(earlier.at_max_load, listed, &stacks);
}

}  // namespace idealloc
