#include "planner/slots/crumbs.h"

#include <bit>

#include "planner/instance/approximate.h"

namespace idealloc {
namespace {

// Crumbs are the jobs of least area, for as long as they make no more than this share of the whole.
constexpr double kCrumbsOfArea = 0.01;
// Shares of max load. Where there is less slack than the second, no holes are left for crumbs.
constexpr double kLargestCrumb = 0.001;
constexpr double kLeastSlack = 0.002;

// Areas fall into classes by their highest bits, four to a doubling.
constexpr unsigned kAreaClassBits = 11;

std::uint32_t area_class(const FreeJob& job) {
  return std::bit_cast<std::uint32_t>(job.area()) >> (32 - kAreaClassBits);
}

}  // namespace

Order all_but_crumbs(const Instance& instance, Bytes max_load) {
  const Bytes largest = scaled(max_load, kLargestCrumb);
  std::vector<double> areas(std::size_t{1} << kAreaClassBits);
  double left = 0;
  for (const FreeJob& job : instance.jobs) {
    left += kCrumbsOfArea * job.area();
    if (job.size <= largest) areas[area_class(job)] += job.area();
  }
  std::size_t classes = 0;
  for (; classes < areas.size() && areas[classes] <= left; ++classes) left -= areas[classes];
  const Bytes tight = scaled(max_load, 1 - kLeastSlack);
  Order tight_before{0};
  for (const Bytes load : total_loads(instance))
    tight_before.push_back(tight_before.back() + (load > tight ? 1 : 0));
  Order kept = identity_order(instance.size());
  std::erase_if(kept, [&](JobIndex job) {
    const FreeJob& own = instance.jobs[job];
    return own.size <= largest && area_class(own) < classes &&
           tight_before[own.first] == tight_before[own.end];
  });
  return kept;
}

}  // namespace idealloc
