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
// A share of mean_length(). However thin a job is, few holes last longer than this.
constexpr double kLongestCrumb = 0.25;

// Areas fall into classes, four to a doubling: by a float's sign, exponent and next two bits.
constexpr unsigned kAreaClassBits = 11;

std::uint32_t area_class(const FreeJob& job) {
  return std::bit_cast<std::uint32_t>(job.area()) >> (32 - kAreaClassBits);
}

// Each job weighs as much as its area.
double mean_length(const Instance& instance) {
  double areas = 0;
  double lengths = 0;
  for (const FreeJob& job : instance.jobs) {
    areas += job.area();
    lengths += static_cast<double>(job.area()) * job.length();
  }
  return lengths / areas;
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
  const std::vector<bool> is_tight = live_in_any(
      instance, sections_above(total_loads(instance), scaled(max_load, 1 - kLeastSlack)));
  const double longest = kLongestCrumb * mean_length(instance);
  Order kept = identity_order(instance.size());
  std::erase_if(kept, [&](JobIndex job) {
    const FreeJob& own = instance.jobs[job];
    return own.size <= largest && own.length() <= longest && area_class(own) < classes &&
           !is_tight[job];
  });
  return kept;
}

}  // namespace idealloc
