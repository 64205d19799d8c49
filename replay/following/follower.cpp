#include "replay/following/follower.h"

namespace idealloc::replay {
namespace {

constexpr Position kReach = 32;      // Of a search nearby, each way.
constexpr Position kConvincing = 2;  // A context this long moves the place in the plan.
constexpr std::uint32_t kLongStretch = 32;

}  // namespace

void Follower::start(const PlanFile& file) {
  file_ = &file;
  next_ = home_ = 0;
  loop_ = {0, UINT32_MAX};
  history_ = {};
}

void Follower::decode(Position chunk) {
  const Position slot = chunk % kHeldChunks;
  file_->decode(chunk,
                std::span<Entry, kChunkEntries>(&entries_[slot * kChunkEntries], kChunkEntries));
  held_[slot] = chunk + 1;
  ++decoded_;
}

// The first time, the run goes on as it was traced if it can. After that, it has shown that it
// loops.
void Follower::go_round(Granules size) {
  if (next_ != loop_.end && at(next_).size == size) return;
  for (const Loop& loop : file_->loops()) {
    if (loop.end != next_ || at(loop.start).size != size) continue;
    loop_ = loop;
    next_ = loop.start;
    return;
  }
}

Position Follower::context_at(Position position) {
  Position length = 0;
  while (length < kContext && length <= position &&
         at(position - length).size == history_[(asked_ - length) % kContext])
    ++length;
  return length;
}

// The entries of this size, nearest first, until `visit` returns true.
template <typename Visit>
void Follower::visit_near(Position centre, Granules size, Visit visit) {
  for (Position distance = 0; distance < kReach; ++distance) {
    if (at(centre + distance).size == size && visit(centre + distance)) return;
    if (distance < centre && at(centre - distance - 1).size == size && visit(centre - distance - 1))
      return;
  }
}

Follower::Match Follower::find_near(Position centre, Granules size) {
  Match best;
  visit_near(centre, size, [&](Position position) {
    if (const Position context = context_at(position); context > best.context)
      best = {position, context};
    return best.context == kContext;
  });
  return best;
}

// Of several places, the first that the run has not been through, or else the last that it has.
Follower::Match Follower::find_by_landmark() {
  const std::span<const Landmark> landmarks = file_->landmarks();
  const Landmark wanted{
      hash_of_context([&](Position back) { return history_[(asked_ - back) % kContext]; }), home_};
  auto found = std::lower_bound(landmarks.begin(), landmarks.end(), wanted);
  if (found != landmarks.begin() && (found == landmarks.end() || found->hash != wanted.hash))
    --found;
  if (found == landmarks.end() || found->hash != wanted.hash) return {};
  const Position position = found->position;
  return {position, context_at(position)};
}

Follower::Match Follower::find(Granules size) {
  Match best = find_near(next_, size);
  for (const Loop& loop : file_->loops()) {
    if (next_ + kReach - loop.end > 2 * kReach || next_ < loop.end - loop.start) continue;
    const Match again = find_near(next_ - (loop.end - loop.start), size);
    if (again.context <= best.context) continue;
    best = again;
    if (again.context >= kConvincing) loop_ = loop;
  }
  if (best.context == kContext) return best;
  const Match far = find_by_landmark();
  return far.context == kContext ? far : best;
}

Follower::Answer Follower::place_otherwise(Granules size, Granules alignment,
                                           Occupancy& occupancy) {
  go_round(size);
  expected_ = at(next_).size;
  Position position = next_;
  if (expected_ == size) {
    const Entry entry = at(next_++);
    if (claim(entry, alignment, occupancy)) return {entry.offset, true};
    if (entry.is_lasting) return {kNowhere, false};
  } else {
    if (asked_ - asked_at_difference_ >= kLongStretch) home_ = next_;
    asked_at_difference_ = asked_;
    const Match match = find(size);
    if (match.context == 0) return {kNowhere, false};
    position = match.position;
    if (match.context >= kConvincing) next_ = position + 1;
  }
  Granules offset = kNowhere;
  visit_near(position, size, [&](Position other) {
    if (claim(at(other), alignment, occupancy)) offset = at(other).offset;
    return offset != kNowhere;
  });
  return {offset, false};
}

}  // namespace idealloc::replay
