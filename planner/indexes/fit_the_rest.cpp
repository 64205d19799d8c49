#include "planner/indexes/fit_the_rest.h"

#include <bit>

#include <cassert>
#include "core/system/parallel.h"
#include "planner/indexes/fit_index.h"

namespace idealloc {
namespace {

constexpr std::size_t kJobsInStretch = 10'000;  // At least, on average.
constexpr std::size_t kMostStretches = 8;

// Of `placed`, which is by ascending offset, only those matter that meet any of `jobs`.
bool fit_among(const Instance& instance, const Order& placed, const Order& jobs, Offsets& offsets,
               Bytes cutoff, Meter& meter) {
  if (jobs.empty()) return true;
  std::vector<FreeJob> lives;
  Span during = instance.jobs[jobs[0]];
  for (const JobIndex job : jobs)
    during = during.joined(lives.emplace_back(FreeJob{instance.jobs[job], 1}));
  const std::vector<bool> matters =
      live_in_any(instance, sections_above(section_loads(lives, instance.sections), 0));
  FitIndex index(instance, during);
  const auto occupy = [&](JobIndex job) {
    instance.for_each_piece(job, offsets[job], [&](const Obstacle& piece) {
      index.occupy(piece, {piece.low, piece.high});
    });
  };
  for (const JobIndex job : placed) {
    if (matters[job]) occupy(job);
  }
  for (const JobIndex job : jobs) {
    offsets[job] = index.first_fit(job);
    if (offsets[job] >= cutoff - instance.jobs[job].size || !meter.spend(index.take_work()))
      return false;
    occupy(job);
  }
  return true;
}

// The jobs of each stretch, in their order; and last those that cross a cut.
std::vector<Order> by_stretch(const Instance& instance, const Order& jobs) {
  const std::size_t count =
      std::clamp<std::size_t>(jobs.size() / kJobsInStretch, 1, kMostStretches);
  std::vector<Order> groups(count + 1);
  const auto stretch_of = [&](Section section) { return section * count / instance.sections; };
  for (const JobIndex job : jobs) {
    const std::size_t first = stretch_of(instance.jobs[job].first);
    groups[first == stretch_of(instance.jobs[job].end - 1) ? first : count].push_back(job);
  }
  return groups;
}

}  // namespace

Placement fit_the_rest(const Instance& instance, const Order& placed, const Offsets& at,
                       Bytes cutoff, Meter& meter) {
  assert(placed.size() == at.size());
  Offsets offsets(instance.size(), kNoOffset);
  for (std::size_t index = 0; index < placed.size(); ++index) offsets[placed[index]] = at[index];
  const auto jobs_that_are = [&](bool is_placed) {
    Order jobs = identity_order(instance.size());
    std::erase_if(jobs, [&](JobIndex job) { return (offsets[job] != kNoOffset) != is_placed; });
    return jobs;
  };
  // From the bottom up, each range joins the end of the index's lists.
  const auto placed_by_offset = [&] {
    Order jobs = jobs_that_are(true);
    sort_by(jobs, [&](JobIndex job) { return offsets[job]; });
    return jobs;
  };
  Order rest = jobs_that_are(false);
  sort_by(rest,
          [&](JobIndex job) { return ~std::bit_cast<std::uint32_t>(instance.jobs[job].area()); });
  const std::vector<Order> groups = by_stretch(instance, rest);
  if (!groups.back().empty() &&
      !fit_among(instance, placed_by_offset(), groups.back(), offsets, cutoff, meter))
    return {};

  struct Result {
    bool fits = false;
    Work spent = 0;
  };
  const Order fixed = placed_by_offset();
  std::vector<Result> results(groups.size() - 1);
  parallel_for(results.size(), [&](std::size_t stretch) {
    Meter task_meter(kUnlimitedWork, meter.interrupt());
    results[stretch].fits =
        fit_among(instance, fixed, groups[stretch], offsets, cutoff, task_meter);
    results[stretch].spent = task_meter.spent();
  });
  for (const Result& result : results) meter.spend(result.spent);
  if (!std::ranges::all_of(results, &Result::fits)) return {};
  return placement_of(instance, std::move(offsets));
}

}  // namespace idealloc
