#include "planner/search/search_state.h"

#include <numeric>

namespace idealloc {

SearchState::SearchState(const Instance& instance)
    : blame(instance.sections),
      instance_(instance),
      obstacles_(instance),
      live_begin_(instance.sections + 2),
      starting_from_(instance.sections + 1),
      taken_(instance.obstacles.empty() ? 0 : instance.sections),
      lowest_(instance.size()),
      resting_(instance.size()),
      twin_below_(instance.size(), kNoJob),
      floor_(instance.sections),
      witness_(instance.sections),
      unplaced_load_(instance.sections),
      bridges_(instance.sections),
      offsets_(instance.size()) {
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const Item& item = instance.items[job];
    ++starting_from_[item.first + 1];
    for (Section section = item.first; section < item.end; ++section) ++live_begin_[section + 2];
    account(job, 1);
    lowest_[job] = resting_[job] = std::min(obstacles_.next_fit(job, 0), kPlaced - 1);
  }
  std::partial_sum(starting_from_.begin(), starting_from_.end(), starting_from_.begin());
  std::partial_sum(live_begin_.begin(), live_begin_.end(), live_begin_.begin());
  live_.resize(live_begin_.back());
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const Item& item = instance.items[job];
    for (Section section = item.first; section < item.end; ++section) {
      live_[live_begin_[section + 1]++] = witness_[section] = job;
    }
  }
  for (const Obstacle& obstacle : instance.obstacles) {
    for (Section section = obstacle.first; section < obstacle.end; ++section) {
      taken_[section].push_back({obstacle.low, obstacle.high});
    }
  }
  work += 5 * live_.size();
}

void SearchState::account(JobIndex job, int sign) {
  const Item item = instance_.items[job];
  const Bytes bytes = sign * item.size;
  for (Section section = item.first; section < item.end; ++section)
    unplaced_load_[section] += bytes;
  for (Section section = item.first + 1; section < item.end; ++section) bridges_[section] += sign;
  work += 10 + item.length() / 2;
}

void SearchState::undo(Mark mark) {
  work += 2 * (changes_.size() - mark.changes);
  for (; changes_.size() > mark.changes; changes_.pop_back())
    *changes_.back().first = changes_.back().second;
  for (; placed_.size() > mark.placed; placed_.pop_back()) account(placed_.back(), 1);
}

bool SearchState::reset(Bytes capacity) {
  undo({});
  capacity_ = capacity;
  least_excess_ = kMaxBytes;
  bool feasible = true;
  for (JobIndex job = 0; job < instance_.size(); ++job) {
    const Item& item = instance_.items[job];
    feasible &= fits(item.first, saturating_add(lowest_[job], item.size));
  }
  for (Section section = 0; section < instance_.sections; ++section) {
    if (unplaced_load_[section] != 0) feasible &= update_floor(section, 0);
  }
  return feasible;
}

bool SearchState::fits(Section section, Bytes top) {
  if (top <= capacity_) return true;
  blame[section] += 1;
  least_excess_ = std::min(least_excess_, top);
  return false;
}

// As if the unplaced load were a liquid, poured in around the obstacles.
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

bool SearchState::lift(Span span, Bytes height, Bytes by) {
  Span changed = span;
  bool feasible = true;
  for_each_unplaced_meeting(span, [&](JobIndex job) {
    if (height <= (by == kNoJob ? lowest_[job] : resting_[job])) return;
    const Item& item = instance_.items[job];
    const Bytes offset = std::min(obstacles_.next_fit(job, height), kPlaced - 1);
    work += instance_.is_plain() ? 4 : 10 + std::min<Work>(instance_.obstacles.size(), 300);
    if (by != kNoJob) {
      set(resting_[job], offset);
      if (span == item) set(twin_below_[job], by);
    }
    if (offset <= lowest_[job]) return;
    set(lowest_[job], offset);
    feasible &= fits(std::max(item.first, span.first), saturating_add(offset, item.size));
    changed = {std::min(changed.first, item.first), std::max(changed.end, item.end)};
  });
  work += changed.length();
  for (Section section = changed.first; section < changed.end; ++section) {
    if (unplaced_load_[section] == 0 || lowest_[witness_[section]] == floor_[section]) continue;
    feasible &= update_floor(section, span.covers(section) ? height : floor_[section]);
  }
  return feasible;
}

bool SearchState::place(JobIndex job) {
  const Item& item = instance_.items[job];
  offsets_[job] = lowest_[job];
  set(lowest_[job], kPlaced);
  account(job, -1);
  placed_.push_back(job);
  return lift(item, offsets_[job] + item.size, job);
}

bool SearchState::raise(Section section, Bytes height) {
  return fits(section, top_of_stack(section, height)) &&
         lift({section, section + 1}, height, kNoJob);
}

}  // namespace idealloc
