#include "planner/instance/elementary.h"

#include <queue>

namespace idealloc {

std::vector<std::uint32_t> colour_intervals(std::span<const Span> spans) {
  std::vector<std::uint32_t> row_of(spans.size());
  std::priority_queue<std::uint32_t, std::vector<std::uint32_t>, std::greater<>> free_rows;
  std::uint32_t rows = 0;
  sweep(
      spans.size(), [&](JobIndex job) { return spans[job].first; },
      [&](JobIndex job) { return spans[job].end; },
      [&](JobIndex job) {
        if (free_rows.empty()) free_rows.push(rows++);
        row_of[job] = free_rows.top();
        free_rows.pop();
      },
      [&](JobIndex job) { free_rows.push(row_of[job]); });
  return row_of;
}

std::optional<Placement> place_elementary(const Instance& instance) {
  if (!instance.obstacles.empty() || instance.is_shaped()) return {};
  const std::vector<FreeJob>& jobs = instance.jobs;
  Offsets offsets;
  if (instance.sections == instance.size() && total_length(instance) == instance.size()) {
    for (JobIndex job = 0; job < instance.size(); ++job) offsets.push_back(instance.align(job, 0));
    return placement_of(instance, std::move(offsets));
  }
  const bool one_size =
      std::ranges::all_of(jobs, [&](const FreeJob& buffer) { return buffer.size == jobs[0].size; });
  if (!one_size || !instance.alignments.empty()) return {};
  for (const std::uint32_t row : colour_intervals(std::vector<Span>(jobs.begin(), jobs.end()))) {
    offsets.push_back(row * jobs[0].size);
  }
  return placement_of(instance, std::move(offsets));
}

}  // namespace idealloc
