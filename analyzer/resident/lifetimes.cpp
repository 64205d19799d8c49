#include "analyzer/resident/lifetimes.h"

#include <algorithm>
#include <bit>

#include "core/text/text.h"

namespace idealloc {
namespace {

constexpr Time kShortLifeInCalls = 16;
constexpr std::size_t kNeverFreed = SiteLifetimes::kLifetimeClasses - 1;

// Each class after the first goes ten times as far as the one before.
std::size_t class_of_lifetime(double lifetime, double second_class) {
  std::size_t number = 1;
  for (; number + 1 < kNeverFreed && lifetime >= second_class; ++number) second_class *= 10;
  return number;
}

}  // namespace

std::vector<std::string> size_class_names() {
  std::vector<std::string> names;
  Bytes most = 16;
  for (; names.size() + 1 < SiteLifetimes::kSizeClasses; most *= 4)
    names.push_back("up to " + round_size(most));
  names.push_back("over " + round_size(most / 4));
  return names;
}

std::vector<std::string> lifetime_class_names(const TraceInfo& trace) {
  if (trace.samples.marks.empty())
    return {"within 16 calls",
            "under 100 calls",
            "under 1,000 calls",
            "under 10,000 calls",
            "under 100,000 calls",
            "under a million calls",
            "longer",
            "never freed"};
  return {"within 16 calls", "under 10 ms", "under 0.1 s", "under 1 s",
          "under 10 s",      "under 100 s", "longer",      "never freed"};
}

std::vector<SiteLifetimes> lifetimes_by_site(const Table& trace, const Owners& owners) {
  const TraceInfo& info = *trace.trace;
  const std::vector<ClockMark>& marks = info.samples.marks;
  std::vector<SiteLifetimes> sites(owners.site_count());
  auto after_birth = marks.begin();
  const auto seconds_before = [&](auto mark) {
    return mark == marks.begin() ? 0 : std::prev(mark)->seconds;
  };
  trace.jobs().for_each([&](JobIndex index, const Job& job) {
    const Bytes requested = trace.requested[index];
    const Owner owner = owners.site_of(owners.of_block(index, requested));
    SiteLifetimes& site = sites[owner];
    site.site = owner;
    ++site.allocations;
    site.bytes += static_cast<double>(requested);
    const auto width = static_cast<std::size_t>(
        std::bit_width(static_cast<std::uint64_t>(std::max<Bytes>(requested, 16) - 1)));
    ++site.sizes[std::min((width - 3) / 2, SiteLifetimes::kSizeClasses - 1)];

    while (after_birth != marks.end() && after_birth->time <= job.lower) ++after_birth;
    const auto after_death =
        after_birth == marks.end() || job.upper < after_birth->time
            ? after_birth
            : std::ranges::upper_bound(after_birth, marks.end(), job.upper, {}, &ClockMark::time);
    const Time calls = job.upper - job.lower;
    const std::size_t lifetime =
        marks.empty()
            ? class_of_lifetime(static_cast<double>(calls), 100)
            : class_of_lifetime(seconds_before(after_death) - seconds_before(after_birth), 0.01);
    ++site.lifetimes[job.upper == info.end                         ? kNeverFreed
                     : lifetime == 1 && calls <= kShortLifeInCalls ? 0
                                                                   : lifetime];
  });
  std::erase_if(sites, [](const SiteLifetimes& site) { return site.allocations == 0; });
  std::ranges::stable_sort(sites, std::greater{}, &SiteLifetimes::allocations);
  return sites;
}

}  // namespace idealloc
