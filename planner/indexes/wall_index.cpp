#include "planner/indexes/wall_index.h"

#include <numeric>

namespace idealloc {

WallIndex::WallIndex(const Instance& instance, bool mirrored)
    : starts_(instance.sections + 2), jobs_(instance.size()), positions_(instance.size()) {
  const auto span_of = [&](const FreeJob& buffer) -> Span {
    return mirrored ? Span{instance.sections - buffer.end, instance.sections - buffer.first}
                    : Span(buffer);
  };
  Keys none;
  none.fill(INT32_MAX);
  leaves_.assign(instance.size() / kFan + 1, {none, none});
  for (const FreeJob& buffer : instance.jobs) ++starts_[span_of(buffer).first + 2];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const Span span = span_of(instance.jobs[job]);
    const std::uint32_t position = positions_[job] = starts_[span.first + 1]++;
    jobs_[position] = job;
    leaves_[position / kFan].ends[position % kFan] = static_cast<Key>(span.end);
    leaves_[position / kFan].sizes[position % kFan] = size_key(instance.jobs[job].size);
  }
  for (std::size_t children = leaves_.size(); children > 1; children = levels_.back().size()) {
    levels_.emplace_back(children / kFan + 1, Branch{none, {}, none});
    for (std::uint32_t child = 0; child < children; ++child) summarize(levels_.size() - 1, child);
  }
}

// Returns whether the child's entry in its parent changed.
bool WallIndex::summarize(std::size_t level, std::uint32_t child) {
  Key least_end = INT32_MAX;
  Key greatest_end = 0;
  Key size = INT32_MAX;
  if (level == 0) {
    const Leaf& leaf = leaves_[child];
    for (unsigned at = 0; at < kFan; ++at) {
      least_end = std::min(least_end, leaf.ends[at]);
      greatest_end = std::max(greatest_end, leaf.ends[at] == INT32_MAX ? 0 : leaf.ends[at]);
      size = std::min(size, leaf.sizes[at]);
    }
  } else {
    const Branch& branch = levels_[level - 1][child];
    for (unsigned at = 0; at < kFan; ++at) {
      least_end = std::min(least_end, branch.least_ends[at]);
      greatest_end = std::max(greatest_end, branch.greatest_ends[at]);
      size = std::min(size, branch.sizes[at]);
    }
  }
  Branch& parent = levels_[level][child / kFan];
  const auto change = [&](Keys& keys, Key key) {
    return std::exchange(keys[child % kFan], key) != key ? 1 : 0;
  };
  return change(parent.least_ends, least_end) + change(parent.greatest_ends, greatest_end) +
             change(parent.sizes, size) >
         0;
}

void WallIndex::remove(JobIndex job) {
  std::uint32_t at = positions_[job];
  leaves_[at / kFan].ends[at % kFan] = leaves_[at / kFan].sizes[at % kFan] = INT32_MAX;
  for (std::size_t level = 0; level < levels_.size() && summarize(level, at /= kFan);) ++level;
}

}  // namespace idealloc
