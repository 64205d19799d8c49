#include "planner/instance/bounds.h"

#include <map>
#include <numeric>

namespace idealloc {
namespace {

constexpr std::size_t kAlignmentsTried = 4;

Bytes padding(Bytes size, Bytes unit) { return (unit - size % unit) % unit; }

// Jobs aligned to multiples of `unit` start in different cells of that size. So each but the top
// one takes whole cells. This is cheap enough for every part and window; alignment_bound() is
// stronger, and runs once for a problem.
Bytes cell_bound(const Instance& instance, Bytes unit) {
  std::vector<FreeJob> padded;
  std::vector<Bytes> paddings;
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const FreeJob& buffer = instance.jobs[job];
    if (instance.alignments[job] % unit != 0) continue;
    padded.push_back({buffer, buffer.size / unit + (buffer.size % unit != 0 ? 1 : 0)});
    paddings.push_back(padding(buffer.size, unit));
  }
  const std::vector<Bytes> cells = section_loads(padded, instance.sections);
  const auto fullest = static_cast<Section>(std::ranges::max_element(cells) - cells.begin());
  Bytes most_padding = 0;
  for (std::size_t at = 0; at < padded.size(); ++at) {
    if (padded[at].covers(fullest)) most_padding = std::max(most_padding, paddings[at]);
  }
  const Bytes lead =
      padding(static_cast<Bytes>(instance.base % static_cast<std::uint64_t>(unit)), unit);
  const __int128_t bound = static_cast<__int128_t>(cells[fullest]) * unit + lead - most_padding;
  return static_cast<Bytes>(std::min<__int128_t>(bound, kMaxBytes));
}

// The alignments whose jobs have the most padding between them.
std::vector<Bytes> costliest_alignments(const Instance& instance) {
  std::map<Bytes, double> cost;
  for (JobIndex job = 0; job < instance.alignments.size(); ++job) {
    const Bytes unit = instance.alignments[job];
    const FreeJob& buffer = instance.jobs[job];
    if (unit > 1) cost[unit] += static_cast<double>(padding(buffer.size, unit)) * buffer.length();
  }
  std::vector<Bytes> units;
  units.reserve(cost.size());
  for (const auto& entry : cost) units.push_back(entry.first);
  std::ranges::stable_sort(units, std::greater{}, [&](Bytes unit) { return cost[unit]; });
  units.resize(std::min(units.size(), kAlignmentsTried));
  return units;
}

// What the obstacles take below a bound is not there for the jobs, which raises the bound.
Bytes with_obstacles(const Instance& instance, const std::vector<Bytes>& job_loads, Bytes bound) {
  for (int rounds = 0; rounds < 4; ++rounds) {
    const std::vector<Bytes> loads = total_loads(instance, bound);
    const Bytes before = bound;
    for (Section section = 0; section < instance.sections; ++section) {
      if (job_loads[section] > 0) bound = std::max(bound, loads[section]);
    }
    if (bound == before) break;
  }
  return bound;
}

}  // namespace

Bytes jobs_bound(const Instance& instance) {
  if (instance.is_shaped()) {
    return std::max(jobs_bound(pieces_of(instance)),
                    std::ranges::max(instance.jobs, {}, &FreeJob::size).size);
  }
  const std::vector<Bytes> loads = section_loads(instance.jobs, instance.sections);
  Bytes bound = *std::ranges::max_element(loads);
  for (const Bytes unit : costliest_alignments(instance))
    bound = std::max(bound, cell_bound(instance, unit));
  return instance.obstacles.empty() ? bound : with_obstacles(instance, loads, bound);
}

Bytes makespan_step(const Instance& instance) {
  Bytes step = 0;
  for (JobIndex job = 0; job < instance.size() && step != 1; ++job) {
    step = std::gcd(step, instance.jobs[job].size);
    instance.for_each_piece(job, 0, [&](const Obstacle& piece) {
      step = std::gcd(step, std::gcd(piece.low, piece.high));
    });
    if (instance.alignment(job) > 1)
      step = std::gcd(std::gcd(step, instance.alignment(job)), instance.align(job, 0));
  }
  for (const Obstacle& obstacle : instance.obstacles) step = std::gcd(step, obstacle.high);
  return step;
}

}  // namespace idealloc
