#include "planner/instance/parts.h"

#include <cassert>
#include <numeric>

namespace idealloc {
namespace {

// The least common multiple of all alignments; kMaxBytes if that overflows.
Bytes common_alignment(const Instance& instance) {
  Bytes common = 1;
  for (const Bytes alignment : instance.alignments) {
    if (__builtin_mul_overflow(common / std::gcd(common, alignment), alignment, &common))
      return kMaxBytes;
  }
  return common;
}

// For each span, whether every later one that starts within it also ends within it. They are in
// order of their starts.
template <typename SpanAt>
std::vector<bool> find_enclosing(std::size_t count, SpanAt span_at) {
  std::vector<bool> encloses(count, true);
  std::vector<std::size_t> open;  // With ends that never rise.
  for (std::size_t at = 0; at < count; ++at) {
    const Span span = span_at(at);
    for (; !open.empty() && span_at(open.back()).end < span.end; open.pop_back()) {
      encloses[open.back()] = span_at(open.back()).end <= span.first;
    }
    open.push_back(at);
  }
  return encloses;
}

}  // namespace

// Moving a job to the bottom lifts those that were beneath it by its size. That keeps a plan valid
// if none of them is pinned, and the size suits every alignment.
Parts::Parts(const Instance& instance, Offsets& offsets) : instance_(instance) {
  assert(offsets.size() == instance.size());
  const auto span_of = [&](JobIndex entry) -> Span {
    if (entry < instance.size()) return instance.jobs[entry];
    return instance.obstacles[entry - instance.size()];
  };
  Order order = order_by(instance.size() + instance.obstacles.size(),
                         [&](JobIndex entry) { return ~span_of(entry).end; });
  sort_by(order, [&](JobIndex entry) { return span_of(entry).first; });
  const std::vector<bool> encloses =
      find_enclosing(order.size(), [&](std::size_t at) { return span_of(order[at]); });
  const Bytes alignment = common_alignment(instance);

  std::vector<std::pair<Section, Bytes>> bottoms{
      {instance.sections, 0}};  // End and top, innermost last.
  std::size_t next_obstacle = 0;
  for (std::size_t at = 0; at < order.size();) {
    const JobIndex entry = order[at];
    while (bottoms.back().first <= span_of(entry).first) bottoms.pop_back();
    const Bytes floor = bottoms.back().second;
    while (next_obstacle < order.size() &&
           (next_obstacle < at || order[next_obstacle] < instance.size()))
      ++next_obstacle;
    const auto is_within = [&](std::size_t other) {
      return other < order.size() && span_of(order[other]).first < span_of(entry).end;
    };

    if (encloses[at] && !is_within(next_obstacle)) {
      const Bytes size = instance.jobs[entry].size;
      const Bytes offset = instance.align(entry, floor);
      if (!is_within(at + 1) ||
          (offset == floor && size % alignment == 0 && instance.is_solid(entry))) {
        offsets[entry] = offset;
        bottoms.emplace_back(span_of(entry).end, saturating_add(offset, size));
        settled_height_ = std::max(settled_height_, bottoms.back().second);
        ++at;
        continue;
      }
    }
    Part part{static_cast<JobIndex>(jobs_.size()), 0, static_cast<JobIndex>(obstacles_.size()), 0,
              floor};
    for (Section end = span_of(entry).end; at < order.size() && span_of(order[at]).first < end;
         ++at) {
      end = std::max(end, span_of(order[at]).end);
      (order[at] < instance.size() ? jobs_ : obstacles_).push_back(order[at]);
    }
    part.jobs_end = static_cast<JobIndex>(jobs_.size());
    part.obstacles_end = static_cast<JobIndex>(obstacles_.size());
    if (part.jobs_end > part.jobs_begin) parts_.push_back(part);
  }
}

Instance Parts::instance_of(const Part& part) const {
  Instance result = select_jobs(instance_, jobs_of(part));
  result.base += static_cast<std::uint64_t>(part.floor);
  for (JobIndex at = part.obstacles_begin; at < part.obstacles_end; ++at) {
    result.obstacles.push_back(instance_.obstacles[obstacles_[at] - instance_.size()]);
  }
  std::ranges::stable_sort(result.obstacles, {}, &Obstacle::low);
  recut_sections(result);
  drop_implied_alignments(result);
  return result;
}

Subproblem cut_out(const Instance& instance, const Offsets& offsets, const Region& frame,
                   Bytes lowest_free) {
  assert(offsets.size() == instance.size());
  assert(frame.addresses.low <= lowest_free);
  const auto [floor, ceiling] = frame.addresses;
  Subproblem subproblem;
  std::vector<Obstacle> obstacles;
  const auto fix = [&, &time = frame.time, &within = frame.addresses](const Obstacle& taken) {
    if (!taken.meets(time) || taken.high <= within.low || taken.low >= within.high) return;
    obstacles.push_back({{std::max(taken.first, time.first), std::min(taken.end, time.end)},
                         std::max(taken.low, within.low) - within.low,
                         std::min(taken.high, within.high) - within.low});
  };
  std::ranges::for_each(instance.obstacles, fix);
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const FreeJob& buffer = instance.jobs[job];
    const Bytes offset = offsets[job];
    if (offset == kNoOffset ||
        (frame.time.holds(buffer) && offset >= lowest_free && offset + buffer.size <= ceiling)) {
      subproblem.jobs.push_back(job);
      subproblem.offsets.push_back(offset == kNoOffset ? kNoOffset : offset - floor);
    } else {
      instance.for_each_piece(job, offset, fix);
    }
  }
  subproblem.instance = select_jobs(instance, subproblem.jobs);
  std::ranges::stable_sort(obstacles, {}, &Obstacle::low);
  subproblem.instance.obstacles = std::move(obstacles);
  subproblem.instance.base += static_cast<std::uint64_t>(floor);
  recut_sections(subproblem.instance);
  return subproblem;
}

}  // namespace idealloc
