#include "tracer/replay/follower.h"

namespace idealloc::replay {
namespace {

constexpr Position kReach = 32;      // Of a search nearby, each way.
constexpr Position kConvincing = 2;  // A context this long moves the place in the plan.
constexpr Position kSlip = 2;        // This near, the size alone is reason enough to take an entry.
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

bool Follower::expects(Granules size, bool nearby) {
  for (Position ahead = 0; ahead < (nearby ? kReach : 1); ++ahead) {
    if (const Entry entry = at(next_ + ahead); entry.size == size) return entry.offset != kLeftOut;
  }
  return false;
}

Follower::Match Follower::find_near(Position centre, Granules size) {
  Match best;
  const auto consider = [&](Position position) {
    if (at(position).size != size) return;
    if (const Position context = context_at(position); context > best.context)
      best = {position, context};
  };
  for (Position distance = 0; distance < kReach && best.context < kContext; ++distance) {
    consider(centre + distance);
    if (distance < centre) consider(centre - distance - 1);
  }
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
  return {position, context_at(position), true};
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

// Within a run of equal sizes, there is no telling which is meant. Elsewhere, a block
// in another's place would push out the next ones, and those would push out more.
Follower::Answer Follower::place_among_equals(Position position, Granules alignment,
                                              Occupancy& occupancy) {
  const Granules size = at(position).size;
  const Extent freed = occupancy.last_released();
  if (freed.size == size && claim({size, freed.start & kMostGranules, 0}, alignment, occupancy))
    return {freed.start, Found::Taken};
  for (Position distance = 1; distance < kReach; ++distance) {
    for (const Position other : {position - std::min(distance, position), position + distance}) {
      const Entry entry = at(other);
      if (entry.size == size && claim(entry, alignment, occupancy))
        return {entry.offset, distance < kContext ? Found::Taken : Found::BySearch};
    }
  }
  return {kNowhere, Found::Taken};
}

// The run's sizes match entries that it has had already. Either it makes more such blocks than the
// trace did, or the entries that come next were made earlier, as by a thread that started sooner,
// and will never be asked for. So each call looks a little further for the same sizes again.
Follower::Answer Follower::skip_ahead(Position from, Granules size, Granules alignment,
                                      Occupancy& occupancy) {
  if (skipping_from_ != from) skipped_ = 0;
  skipping_from_ = from;
  const Position first = from + skipped_;
  skipped_ = (skipped_ + kReach) % kChunkEntries;
  for (Position position = first; position < first + kReach; ++position) {
    const Entry entry = at(position);
    if (entry.size == size && context_at(position) == kContext &&
        claim(entry, alignment, occupancy)) {
      next_ = position + 1;
      return {entry.offset, Found::BySearch};
    }
  }
  return {kNowhere, Found::BySearch};
}

Follower::Answer Follower::place_otherwise(Granules size, Granules alignment,
                                           Occupancy& occupancy) {
  go_round(size);
  expected_ = at(next_).size;
  if (expected_ == size) {
    const Entry entry = at(next_++);
    if (claim(entry, alignment, occupancy)) return {entry.offset, Found::Next};
    if (entry.offset == kLeftOut) return {kNowhere, Found::LeftOut};
    const auto is_same = [&](Granules earlier) { return earlier == size; };
    if (entry.is_lasting || !std::ranges::all_of(history_, is_same))
      return {kNowhere, Found::Taken};
    return place_among_equals(next_ - 1, alignment, occupancy);
  }
  if (asked_ - asked_at_difference_ >= kLongStretch) home_ = next_;
  const bool is_isolated = asked_ - asked_at_difference_ > kContext;
  asked_at_difference_ = asked_;
  const Position differing = next_;
  const Match match = find(size);
  if (match.context >= kConvincing) {
    // One odd block that the trace has far away is only early or late, as another thread's may be.
    if (!is_isolated || !match.is_by_landmark) next_ = match.position + 1;
  } else if (match.context == 0 || match.position + kSlip - next_ > 2 * kSlip) {
    return {kNowhere, Found::BySearch};
  }
  const Entry entry = at(match.position);
  if (claim(entry, alignment, occupancy)) return {entry.offset, Found::BySearch};
  if (match.position >= differing || match.context < kContext || entry.offset == kLeftOut)
    return {kNowhere, Found::BySearch};
  return skip_ahead(differing, size, alignment, occupancy);
}

}  // namespace idealloc::replay
