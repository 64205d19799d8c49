#include "planner/slots/tiny_slots.h"

#include <bit>

#include "planner/instance/approximate.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

// Areas fall into classes, four to a doubling: by a float's sign, exponent and next two bits.
constexpr unsigned kAreaClassBits = 11;

std::uint32_t area_class(const FreeJob& job) {
  return std::bit_cast<std::uint32_t>(job.area()) >> (32 - kAreaClassBits);
}

// The mean of the jobs' lifetimes, in sections, weighted by their areas.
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

Order all_but_tiny(const Instance& instance, Bytes max_load) {
  const Bytes largest = scaled(max_load, Tuning::kLargestTinySlot);
  std::vector<double> areas(std::size_t{1} << kAreaClassBits);
  double left = 0;
  for (const FreeJob& job : instance.jobs) {
    left += Tuning::kTinyShareOfArea * job.area();
    if (job.size <= largest) areas[area_class(job)] += job.area();
  }
  std::size_t classes = 0;
  for (; classes < areas.size() && areas[classes] <= left; ++classes) left -= areas[classes];
  const std::vector<bool> is_tight = live_in_any(
      instance,
      sections_above(total_loads(instance), scaled(max_load, 1 - Tuning::kLeastSlackForTiny)));
  const double longest = Tuning::kLongestTinySlot * mean_length(instance);
  Order kept = identity_order(instance.size());
  std::erase_if(kept, [&](JobIndex job) {
    const FreeJob& buffer = instance.jobs[job];
    return buffer.size <= largest && buffer.length() <= longest && area_class(buffer) < classes &&
           !is_tight[job];
  });
  return kept;
}

}  // namespace idealloc
