#include "planner/indexes/indexed_instance.h"

#include "planner/instance/approximate.h"

namespace idealloc {
namespace {

std::vector<FreeJob> as_items(const std::vector<Obstacle>& obstacles) {
  std::vector<FreeJob> jobs;
  jobs.reserve(obstacles.size());
  for (const Obstacle& obstacle : obstacles)
    jobs.push_back({obstacle, obstacle.high - obstacle.low});
  return jobs;
}

// Sums, from section 0, of a weight that falls with the square of the slack.
std::vector<double> cumulative_weights(const std::vector<Bytes>& loads, Bytes max_load) {
  constexpr double kLeastSlack = 0.05;
  std::vector<double> sums(loads.size() + 1);
  for (std::size_t section = 0; section < loads.size(); ++section) {
    const double slack = kLeastSlack + ratio(max_load - loads[section], max_load);
    sums[section + 1] = sums[section] + 1 / (slack * slack);
  }
  return sums;
}

}  // namespace

IndexedInstance::IndexedInstance(const Instance& indexed)
    : instance(indexed),
      jobs(indexed.jobs),
      obstacles(as_items(indexed.obstacles)),
      loads(total_loads(indexed)),
      max_load(*std::ranges::max_element(loads)) {
  const std::vector<double> weights = cumulative_weights(loads, max_load);
  double bytes = 0;
  double area = 0;
  double sizes = 0;
  double log_sizes = 0;
  for (const FreeJob& job : instance.jobs) {
    const auto size = static_cast<double>(job.size);
    const double weighted = size * (weights[job.end] - weights[job.first]);
    bytes += weighted / job.length();
    area += weighted;
    sizes += weighted * size;
    log_sizes += weighted * log2_of(size);
  }
  typical_size = scaled(1, sizes / area);
  middling_size = std::max<Bytes>(scaled(1, exp2_of(log_sizes / area)), 1);
  typical_length = std::max(static_cast<Section>(area / bytes), 1U);
}

}  // namespace idealloc
