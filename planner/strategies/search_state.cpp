#include "planner/strategies/search_state.h"

#include <cassert>
#include <numeric>
#include <tuple>

namespace idealloc {
namespace {

Order sort_items(const Instance& instance, Instance& sorted) {
  Order order = identity_order(instance.size());
  std::ranges::sort(order, {}, [&](JobIndex job) {
    const FreeJob& buffer = instance.jobs[job];
    return std::tuple(buffer.first, buffer.end, buffer.size, instance.alignment(job), job);
  });
  sorted = select_jobs(instance, order);
  sorted.obstacles = instance.obstacles;
  return order;
}

}  // namespace

SortedPieces::SortedPieces(const Instance& original) {
  if (!original.is_shaped()) {
    owners = sort_items(original, pieces);
    return;
  }
  whole_jobs = original;
  const Order order = sort_items(pieces_of(original), pieces);
  const Order positions = order_by(order.size(), [&](JobIndex at) { return order[at]; });
  owners.resize(order.size());
  lifts.resize(order.size());
  siblings.resize(order.size());
  auto position = positions.begin();
  for (JobIndex job = 0; job < whole_jobs.size(); ++job) {
    const JobIndex first = *position;
    JobIndex last = first;
    whole_jobs.for_each_piece(job, 0, [&](const Obstacle& piece) {
      last = siblings[last] = *position++;
      owners[last] = job;
      lifts[last] = piece.low;
    });
    siblings[last] = first;
  }
}

SearchState::SearchState(const SortedPieces& pieces)
    : failure_weights(pieces.pieces.sections),
      pieces_(pieces),
      instance_(pieces.pieces),
      obstacles_(pieces.is_shaped() ? pieces.whole_jobs : instance_),
      live_begin_(instance_.sections + 2),
      starting_from_(instance_.sections + 1),
      taken_(instance_.obstacles.empty() && !pieces.is_shaped() ? 0 : instance_.sections),
      lowest_(instance_.size()),
      resting_(instance_.size()),
      twin_below_(instance_.size(), kNoJob),
      floor_(instance_.sections, kPlaced),
      witness_(instance_.sections),
      unplaced_load_(instance_.sections),
      bridges_(instance_.sections),
      offsets_(instance_.size()) {
  for (JobIndex job = 0; job < instance_.size(); ++job) {
    const FreeJob& buffer = instance_.jobs[job];
    ++starting_from_[buffer.first + 1];
    for (Section section = buffer.first; section < buffer.end; ++section)
      ++live_begin_[section + 2];
    account(job, 1);
    lowest_[job] = resting_[job] = next_fit(job, pieces.lift(job));
  }
  std::partial_sum(starting_from_.begin(), starting_from_.end(), starting_from_.begin());
  std::partial_sum(live_begin_.begin(), live_begin_.end(), live_begin_.begin());
  live_.resize(live_begin_.back());
  for (JobIndex job = 0; job < instance_.size(); ++job) {
    const FreeJob& buffer = instance_.jobs[job];
    for (Section section = buffer.first; section < buffer.end; ++section) {
      live_[live_begin_[section + 1]++] = witness_[section] = job;
    }
  }
  for (const Obstacle& obstacle : instance_.obstacles) {
    for (Section section = obstacle.first; section < obstacle.end; ++section) {
      taken_[section].push_back({obstacle.low, obstacle.high});
    }
  }
  work += 5 * live_.size();
}

void SearchState::account(JobIndex job, int sign) {
  const FreeJob buffer = instance_.jobs[job];
  const Bytes bytes = sign * buffer.size;
  for (Section section = buffer.first; section < buffer.end; ++section)
    unplaced_load_[section] += bytes;
  for (Section section = buffer.first + 1; section < buffer.end; ++section)
    bridges_[section] += sign;
  work += 10 + buffer.length() / 2;
  if (!pieces_.is_shaped()) return;
  const Section resumes = instance_.jobs[pieces_.siblings[job]].first;
  for (Section section = buffer.end; section <= resumes; ++section) bridges_[section] += sign;
}

inline Bytes SearchState::next_fit(JobIndex job, Bytes offset) {
  work += instance_.is_plain() ? 4 : 10 + std::min<Work>(instance_.obstacles.size(), 300);
  if (!pieces_.is_shaped()) return std::min(obstacles_.next_fit(job, offset), kPlaced - 1);
  const JobIndex owner = pieces_.owners[job];
  offset = obstacles_.next_fit(owner, offset - pieces_.lifts[job]);
  for (Bytes clear = 0; (clear = clear_of(raised_, pieces_.whole_jobs, owner, offset)) != offset;)
    offset = obstacles_.next_fit(owner, clear);
  work += 20 + 2 * raised_.size();
  return std::min(saturating_add(offset, pieces_.lifts[job]), kPlaced - 1);
}

// The top of the whole job, with this piece at that offset.
inline Bytes SearchState::top_at(JobIndex job, Bytes offset) const {
  if (!pieces_.is_shaped()) return saturating_add(offset, instance_.jobs[job].size);
  return saturating_add(offset,
                        pieces_.whole_jobs.jobs[pieces_.owners[job]].size - pieces_.lifts[job]);
}

void SearchState::add_raised(const Obstacle& piece) {
  raised_.push_back(piece);
  for (Section section = piece.first; section < piece.end; ++section) {
    std::vector<Range>& taken = taken_[section];
    taken.insert(std::ranges::lower_bound(taken, piece.low, {}, &Range::low),
                 {piece.low, piece.high});
  }
  work += 20 * Work{piece.length()};
}

void SearchState::undo(Mark mark) {
  assert(mark.changes <= changes_.size() && mark.placed <= placed_.size());
  work += 2 * (changes_.size() - mark.changes);
  for (; changes_.size() > mark.changes; changes_.pop_back())
    *changes_.back().first = changes_.back().second;
  for (; placed_.size() > mark.placed; placed_.pop_back()) account(placed_.back(), 1);
  for (; raised_.size() > mark.raised; raised_.pop_back()) {
    const Obstacle& piece = raised_.back();
    for (Section section = piece.first; section < piece.end; ++section)
      std::erase_if(taken_[section], [&](const Range& range) { return range.low == piece.low; });
  }
}

bool SearchState::reset(Bytes capacity) {
  undo({});
  capacity_ = capacity;
  least_excess_ = kMaxBytes;
  bool feasible = true;
  for (JobIndex job = 0; job < instance_.size(); ++job) {
    feasible &= fits(instance_.jobs[job].first, top_at(job, lowest_[job]));
  }
  for (Section section = 0; section < instance_.sections; ++section) {
    if (unplaced_load_[section] != 0) feasible &= update_floor(section, 0);
  }
  return feasible;
}

bool SearchState::fits(Section section, Bytes top) {
  if (top <= capacity_) return true;
  failure_weights[section] += 1;
  least_excess_ = std::min(least_excess_, top);
  return false;
}

// How high the section's unplaced jobs reach at least: as if they could be split around the
// obstacles.
Bytes SearchState::top_of_stack(Section section, Bytes floor) {
  Bytes top = saturating_add(floor, unplaced_load_[section]);
  if (taken_.empty()) return top;
  for (const Range& range : taken_[section]) {
    if (range.low >= top) break;
    if (range.high > floor) top = saturating_add(top, range.high - std::max(range.low, floor));
  }
  work += taken_[section].size();
  return top;
}

bool SearchState::update_floor(Section section, Bytes at_least) {
  Bytes floor = lowest_[witness_[section]];
  const std::span<const JobIndex> live = live_in(section);
  std::size_t at = 0;
  for (; floor > at_least && at < live.size(); ++at) {
    if (lowest_[live[at]] >= floor) continue;
    floor = lowest_[live[at]];
    witness_[section] = live[at];
  }
  work += 8 + at;
  if (floor != floor_[section]) set(floor_[section], floor);
  return fits(section, top_of_stack(section, floor));
}

// Lifts what does not fit below the range to above it.
bool SearchState::lift(Span span, Range taken, Bytes by) {
  Span changed = span;
  bool feasible = true;
  for_each_unplaced_meeting(span, [&](JobIndex job) {
    if (taken.high <= (by == kNoJob ? lowest_[job] : resting_[job])) return;
    const FreeJob& buffer = instance_.jobs[job];
    if (lowest_[job] <= taken.low - buffer.size) return;
    const Bytes offset = next_fit(job, taken.high);
    const bool rises = offset > lowest_[job];
    pieces_.for_each_sibling(job, [&](JobIndex piece) {
      const Bytes raised =
          std::min(saturating_add(offset - pieces_.lift(job), pieces_.lift(piece)), kPlaced - 1);
      if (by != kNoJob) set(resting_[piece], raised);
      if (rises) set(lowest_[piece], raised);
    });
    if (by != kNoJob && span == buffer && pieces_.is_whole_job(job) &&
        pieces_.is_whole_job(static_cast<JobIndex>(by)))
      set(twin_below_[job], by);
    if (!rises) return;
    feasible &= fits(std::max(buffer.first, span.first), top_at(job, offset));
    changed = changed.joined(pieces_.reach(job));
  });
  work += changed.length();
  const Bytes at_least = taken.low > 0 ? 0 : taken.high;
  for (Section section = changed.first; section < changed.end; ++section) {
    if (unplaced_load_[section] == 0) {
      if (pieces_.is_shaped() && floor_[section] != kPlaced) set(floor_[section], kPlaced);
    } else if (lowest_[witness_[section]] != floor_[section]) {
      feasible &=
          update_floor(section, std::max(span.covers(section) ? at_least : 0, floor_[section]));
    }
  }
  return feasible;
}

// The piece that was chosen lies on the floor.
bool SearchState::place(JobIndex job) {
  assert(lowest_[job] != kPlaced);
  const std::size_t first_raised = raised_.size();
  const auto is_raised = [&](JobIndex piece) {
    return std::ranges::count(std::span(raised_).subspan(first_raised), instance_.jobs[piece].first,
                              &Span::first) > 0;
  };
  const auto top = [&](JobIndex piece) { return offsets_[piece] + instance_.jobs[piece].size; };
  pieces_.for_each_sibling(job, [&](JobIndex piece) {
    offsets_[piece] = lowest_[piece];
    set(lowest_[piece], kPlaced);
    account(piece, -1);
    placed_.push_back(piece);
    const FreeJob& buffer = instance_.jobs[piece];
    if (piece != job &&
        *std::min_element(&floor_[buffer.first], &floor_[buffer.end - 1] + 1) < offsets_[piece])
      add_raised({buffer, offsets_[piece], top(piece)});
  });
  bool feasible = true;
  pieces_.for_each_sibling(job, [&](JobIndex piece) {
    feasible = feasible && lift(instance_.jobs[piece],
                                {is_raised(piece) ? offsets_[piece] : 0, top(piece)}, piece);
  });
  return feasible;
}

bool SearchState::raise(Section section, Bytes height) {
  return fits(section, top_of_stack(section, height)) &&
         lift({section, section + 1}, {0, height}, kNoJob);
}

}  // namespace idealloc
