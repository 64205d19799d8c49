#include "planner/indexes/fit_index.h"

#include <bit>
#include <cassert>
#include <functional>

#include "core/system/parallel.h"

namespace idealloc {
namespace {

constexpr std::uint32_t kEndsPerLeaf = 384;

// The addresses of those that meet the span, joined, and kept in `buffer`. The list is by `low`.
// Which ones meet or join cannot be foreseen, so the loops have no branches.
std::span<const Range> join_meeting(std::span<const Obstacle> list, Span span,
                                    std::vector<Range>& buffer) {
  if (buffer.size() < list.size()) buffer.resize(list.size());
  Range* const ranges = buffer.data();
  std::size_t count = 0;
  for (const Obstacle& taken : list) {
    ranges[count] = {taken.low, taken.high};
    count += static_cast<std::size_t>(taken.first < span.end) &
             static_cast<std::size_t>(span.first < taken.end);
  }
  if (count == 0) return {};
  std::size_t last = 0;
  Bytes low = ranges[0].low;
  Bytes high = ranges[0].high;
  for (std::size_t at = 1; at < count; ++at) {
    const Range next = ranges[at];
    const Bytes if_apart = -static_cast<Bytes>(high < next.low);
    ranges[last] = {low, high};
    last += static_cast<std::size_t>(-if_apart);
    low ^= (low ^ next.low) & if_apart;
    high = std::max(high, next.high);
  }
  ranges[last] = {low, high};
  return {ranges, last + 1};
}

}  // namespace

FitIndex::FitIndex(const Instance& instance, Span asked) : instance_(instance), asked_(asked) {
  cut_leaves();
  const std::size_t used = borders_.size() - 1;
  leaves_ = std::bit_ceil(used);
  borders_.resize(leaves_ + 1, instance.sections);
  nodes_.resize(2 * leaves_);
  partial_.resize(leaves_);
  const std::uint64_t mean_length = total_length(instance) / std::max(instance.size(), 1U);
  widest_cover_ = std::bit_ceil(mean_length * used / std::max(instance.sections, 1U) / 4 + 1);
  for (const Obstacle& obstacle : instance.obstacles) insert(1, 0, leaves_, obstacle);
}

// At most kEndsPerLeaf lifetimes start or end strictly inside a leaf.
void FitIndex::cut_leaves() {
  std::vector<std::uint32_t> ends(instance_.sections + 1);
  const auto count = [&](Span span) {
    ++ends[span.first];
    ++ends[span.end];
  };
  for (JobIndex job = 0; job < instance_.size(); ++job) instance_.for_each_piece(job, 0, count);
  std::ranges::for_each(instance_.obstacles, count);
  borders_ = {0};
  std::uint32_t inside = 0;
  for (Section section = 1; section < instance_.sections; ++section) {
    inside += ends[section];
    if (inside <= kEndsPerLeaf) continue;
    borders_.push_back(section);
    inside = 0;
  }
  borders_.push_back(instance_.sections);
}

// Returns whether the node's `ever` grew. If no child's did, the parent's cannot.
bool FitIndex::insert(std::size_t node, std::size_t first_leaf, std::size_t width,
                      const Obstacle& taken) {
  const Span node_span{borders_[first_leaf], borders_[first_leaf + width]};
  if (!node_span.meets(taken) || !node_span.meets(asked_)) return false;
  work_ += 25;
  const Range range{taken.low, taken.high};
  if (taken.holds(node_span) && width <= widest_cover_) {
    nodes_[node].throughout.add(range);
  } else if (width == 1) {
    std::vector<Obstacle>& list = partial_[first_leaf];
    list.insert(std::ranges::upper_bound(list, taken.low, {}, &Obstacle::low), taken);
  } else {
    const bool left_grew = insert(2 * node, first_leaf, width / 2, taken);
    if (!insert(2 * node + 1, first_leaf + width / 2, width / 2, taken) && !left_grew) return false;
  }
  return nodes_[node].ever.add(range);
}

void FitIndex::gather(std::size_t node, std::size_t first_leaf, std::size_t width, Span span) {
  const Span node_span{borders_[first_leaf], borders_[first_leaf + width]};
  if (!node_span.meets(span)) return;
  const auto use = [&](std::span<const Range> ranges) {
    if (!ranges.empty()) cursors_.push_back({ranges.data(), ranges.data() + ranges.size()});
  };
  if (span.holds(node_span)) return use(nodes_[node].ever.ranges());
  use(nodes_[node].throughout.ranges());
  if (width > 1) {
    gather(2 * node, first_leaf, width / 2, span);
    return gather(2 * node + 1, first_leaf + width / 2, width / 2, span);
  }
  use(join_meeting(partial_[first_leaf], span, nearby_[nearby_used_++]));
}

void FitIndex::start_query(Span span) {
  cursors_.clear();
  nearby_used_ = 0;
  gather(1, 0, leaves_, span);
  work_ += 200;
}

inline Bytes FitIndex::Cursor::leap(Bytes offset, Bytes size, Work& work) {
  work += 3;
  if (next == end || next->low - size >= offset) return offset;
  const Range* at = next;
  for (std::ptrdiff_t stride = 16; end - at > stride && at[stride].high <= offset;) at += stride;
  while (at != end && at->high <= offset) ++at;
  if (at != end && at->low - size < offset) {
    while (at + 1 != end && at[1].low - at->high < size) ++at;
    offset = at++->high;
  }
  work += 5 + static_cast<Work>(at - std::exchange(next, at)) / 2;
  return offset;
}

// The set that moved the offset goes to the front: it is the likeliest to do so again.
template <typename Align>
Bytes FitIndex::leapfrog(Bytes size, Bytes offset, Align align) {
  offset = align(offset);
  const std::span<Cursor> cursors = cursors_;
  Work work = 0;
  for (std::size_t at = 0; at < cursors.size();) {
    const Bytes free = cursors[at].leap(offset, size, work);
    if (free == offset) {
      ++at;
      continue;
    }
    offset = align(free);
    if (at > 0) std::swap(cursors[at], cursors[at / 2]);
    at = 0;
  }
  work_ += work;
  return offset;
}

Bytes FitIndex::leapfrog(JobIndex job, Bytes offset) {
  if (instance_.alignments.empty())
    return leapfrog(instance_.jobs[job].size, offset, std::identity{});
  return leapfrog(instance_.jobs[job].size, offset,
                  [&](Bytes free) { return instance_.align(job, free); });
}

// The pieces take turns to move the offset, until none does.
Bytes FitIndex::fit_pieces(JobIndex job, Bytes offset) {
  const std::vector<Obstacle>& pieces = instance_.outlines[job].pieces;
  for (std::size_t at = 0, content = 0; content < pieces.size(); at = (at + 1) % pieces.size()) {
    const Obstacle& piece = pieces[at];
    start_query(piece);
    const Bytes low =
        leapfrog(piece.high - piece.low, saturating_add(offset, piece.low), [&](Bytes free) {
          return saturating_add(instance_.align(job, free - piece.low), piece.low);
        });
    if (low == kMaxBytes) return kMaxBytes;
    content = low - piece.low == offset ? content + 1 : 1;
    offset = low - piece.low;
  }
  return offset;
}

Bytes FitIndex::first_fit(JobIndex job, Bytes from) {
  if (!instance_.is_solid(job)) return fit_pieces(job, from);
  start_query(instance_.jobs[job]);
  return leapfrog(job, from);
}

Bytes FitIndex::first_fit_during(JobIndex job, Span span) {
  start_query(span);
  return leapfrog(job, 0);
}

Bytes FitIndex::best_fit(JobIndex job) {
  start_query(instance_.jobs[job]);
  Bytes best = kNoOffset;
  Bytes least_room = kMaxBytes;
  for (Bytes offset = 0; least_room > instance_.jobs[job].size;) {
    offset = leapfrog(job, offset);
    Bytes ceiling = kMaxBytes;
    for (const Cursor& cursor : cursors_) {
      if (cursor.next != cursor.end) ceiling = std::min(ceiling, cursor.next->low);
    }
    if (ceiling == kMaxBytes) return best == kNoOffset ? offset : best;
    if (ceiling - offset < least_room) {
      least_room = ceiling - offset;
      best = offset;
    }
    offset = ceiling;
  }
  return best;
}

Placement fit_in_order(const Instance& instance, const Order& order, FitRule rule, Bytes cutoff,
                       Meter& meter) {
  FitIndex index(instance);
  Placement result{Offsets(instance.size()), 0};
  for (const JobIndex job : order) {
    const FreeJob& buffer = instance.jobs[job];
    const Bytes offset = rule == FitRule::First ? index.first_fit(job) : index.best_fit(job);
    if (offset >= cutoff - buffer.size || !meter.spend(index.take_work()) || meter.exhausted())
      return {};
    instance.for_each_piece(job, offset, [&](const Obstacle& piece) {
      index.occupy(piece, {piece.low, piece.high});
    });
    result.offsets[job] = offset;
    result.makespan = std::max(result.makespan, offset + buffer.size);
  }
  return result;
}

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
