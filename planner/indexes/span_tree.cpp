#include "planner/indexes/span_tree.h"

#include <bit>
#include <numeric>

#include "core/system/parallel.h"

namespace idealloc {

SpanTree::SpanTree(const std::vector<FreeJob>& jobs)
    : bounds_(2 * std::bit_ceil((jobs.size() + kLeafSize - 1) / kLeafSize)) {
  entries_.reserve(jobs.size());
  for (const FreeJob& buffer : jobs) {
    entries_.push_back(
        {buffer, static_cast<JobIndex>(entries_.size()), static_cast<float>(buffer.size)});
  }
  build(1, 0, leaves() * kLeafSize);

  starts_.resize(std::size_t{bounds_[1].max_first} + 3);
  for (const Entry& entry : entries_) ++starts_[entry.first + 2];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  by_first_.resize(entries_.size());
  for (std::uint32_t position = 0; position < entries_.size(); ++position)
    by_first_[starts_[entries_[position].first + 1]++] = position;
}

void SpanTree::build(std::size_t node, std::size_t begin, std::size_t capacity) {
  if (begin >= entries_.size()) return;
  const std::span<Entry> subtree =
      std::span(entries_).subspan(begin, std::min(capacity, entries_.size() - begin));
  SpanBounds box;
  for (const Entry& entry : subtree) {
    box = {std::min(box.min_first, entry.first), std::max(box.max_first, entry.first),
           std::min(box.min_end, entry.end), std::max(box.max_end, entry.end)};
  }
  bounds_[node] = box;
  if (node >= leaves()) return;

  const std::size_t half = capacity / 2;
  if (half < subtree.size()) {
    const auto middle = subtree.begin() + static_cast<std::ptrdiff_t>(half);
    if (box.max_first - box.min_first >= box.max_end - box.min_end) {
      std::nth_element(subtree.begin(), middle, subtree.end(),
                       [](Span a, Span b) { return a.first < b.first; });
    } else {
      std::nth_element(subtree.begin(), middle, subtree.end(),
                       [](Span a, Span b) { return a.end < b.end; });
    }
  }
  const auto build_child = [&](std::size_t side) {
    build(2 * node + side, begin + side * half, half);
  };
  if (subtree.size() > 50'000) return parallel_for(2, build_child);
  build_child(0);
  build_child(1);
}

}  // namespace idealloc
