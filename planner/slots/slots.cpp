#include "planner/slots/slots.h"

#include <cassert>
#include "planner/instance/approximate.h"
#include "planner/slots/min_max_heap.h"

namespace idealloc {
namespace {

using EventIndex = Timeline::EventIndex;
using KindIndex = Timeline::KindIndex;
using SlotIndex = JobIndex;

constexpr Work kWorkPerEvent = 10;
constexpr std::uint32_t kNone = UINT32_MAX;
// How far a job looks for a larger slot: through so many kinds, and at so many that have one idle.
constexpr KindIndex kKindsSearched = 4096;
constexpr int kIdleKindsTried = 16;

// The idle slots of one kind. A few old ones are taken and left all the time, so those are kept in
// a small array, and only the others in a heap.
class IdleSlots {
 public:
  bool empty() const { return count_ == 0 && others_.empty(); }

  void push(SlotIndex slot) {
    if (!others_.empty() && slot > others_.least()) return others_.push(slot);
    if (count_ == oldest_.size()) {
      if (slot > oldest_[0]) return others_.push(slot);
      others_.push(take_first());
    }
    std::uint32_t at = count_++;
    for (; at > 0 && oldest_[at - 1] < slot; --at) oldest_[at] = oldest_[at - 1];
    oldest_[at] = slot;
  }

  SlotIndex take_oldest() { return count_ > 0 ? oldest_[--count_] : others_.take_least(); }
  SlotIndex take_youngest() { return others_.empty() ? take_first() : others_.take_greatest(); }

 private:
  SlotIndex take_first() {
    const SlotIndex first = oldest_[0];
    std::shift_left(oldest_.begin(), oldest_.end(), 1);
    --count_;
    return first;
  }

  std::array<SlotIndex, 9> oldest_{};  // The oldest last.
  std::uint32_t count_ = 0;
  MinMaxHeap others_;
};

// A queue with an entry for each idle slot, in the order in which they became idle. It tells which
// kind has had a slot idle for longest. A birth removes its kind's newest entry.
class IdleQueue {
 public:
  explicit IdleQueue(std::size_t kinds) : latest_(kinds, kNone), queue_(1) {}

  void begin(KindIndex kind) {
    if (unused_ == kNone) {
      unused_ = static_cast<std::uint32_t>(queue_.size());
      queue_.emplace_back().later = kNone;
    }
    const std::uint32_t at = std::exchange(unused_, queue_[unused_].later);
    queue_[at] = {queue_[0].earlier, 0, std::exchange(latest_[kind], at), kind};
    queue_[queue_[0].earlier].later = at;
    queue_[0].earlier = at;
  }

  void end_shortest(KindIndex kind) {
    assert(latest_[kind] != kNone);
    end(std::exchange(latest_[kind], queue_[latest_[kind]].before_of_kind));
  }

  // Returns the kind. Its list keeps a stale link to this entry, which is never followed, since the
  // kind is asked for no more entries than it has idle slots.
  KindIndex end_longest() {
    assert(queue_[0].later != 0);
    const std::uint32_t at = queue_[0].later;
    end(at);
    return queue_[at].kind;
  }

 private:
  struct Wait {
    std::uint32_t earlier = 0;  // A ring, through queue_[0].
    std::uint32_t later = 0;
    std::uint32_t before_of_kind = kNone;
    KindIndex kind = 0;
  };

  void end(std::uint32_t at) {
    Wait& wait = queue_[at];
    queue_[wait.earlier].later = wait.later;
    queue_[wait.later].earlier = wait.earlier;
    wait.later = std::exchange(unused_, at);
  }

  std::vector<std::uint32_t> latest_;
  std::vector<Wait> queue_;
  std::uint32_t unused_ = kNone;
};

// A birth takes the oldest idle slot, and the youngest is closed first. Old slots thus last, and
// the rest nest within them, which is far easier to plan than slots that overlap at random.
class Slotter {
 public:
  struct Slot {
    EventIndex first;
    EventIndex last;
    KindIndex kind;
  };

  Slotter(const Timeline& timeline, const SlotRule& rule)
      : timeline_(timeline),
        kinds_(timeline.kinds()),
        rule_(rule),
        slack_(timeline.padded_max_load()),
        idle_besides_(scaled(slack_, rule.idle_share)),
        idle_(kinds_.size()),
        has_idle_(kinds_.size() / 64 + 1),
        queue_(kinds_.size()) {}

  const std::vector<Slot>& slots() const { return slots_; }

  // Writes each job's slot, in order of birth.
  template <typename KeepGoing>
  [[gnu::flatten]] bool run(ColumnWriter& assigned, KeepGoing keep_going) {
    return timeline_.replay(
        [&](EventIndex event, KindIndex kind) {
          const SlotIndex slot = take_slot(event, kind);
          assigned.push_back(slot);
          ++births_;
          slack_ -= kinds_[kind].size;
          if (has_excess()) close_excess();
          return Occupant{slot, kind};
        },
        [&](EventIndex event, Occupant occupant) {
          slots_[occupant.slot].last = event;
          slack_ += kinds_[occupant.kind].size;
          if (kinds_[occupant.kind].pin == kNoOffset) leave_idle(occupant.slot);
          if (has_excess()) close_excess();
        },
        keep_going);
  }

 private:
  struct Occupant {
    SlotIndex slot;
    KindIndex kind;  // The job's.
  };

  [[gnu::always_inline]] void leave_idle(SlotIndex slot) {
    const KindIndex kind = slots_[slot].kind;
    idle_[kind].push(slot);
    has_idle_[kind / 64] |= std::uint64_t{1} << kind % 64;
    queue_.begin(kind);
    idle_bytes_ += kinds_[kind].size;
  }

  void count_one_less(KindIndex kind) {
    has_idle_[kind / 64] &= ~(std::uint64_t{idle_[kind].empty()} << kind % 64);
    idle_bytes_ -= kinds_[kind].size;
  }

  bool has_excess() const {
    return static_cast<double>(idle_bytes_ - idle_besides_) >
           static_cast<double>(slack_) * rule_.idle_slack;
  }

  [[gnu::noinline]] void close_excess() {
    while (has_excess()) {
      const KindIndex kind = queue_.end_longest();
      idle_[kind].take_youngest();
      count_one_less(kind);
    }
  }

  // The next kind above `kind`, up to about `last`, that has an idle slot.
  KindIndex next_idle(KindIndex kind, KindIndex last) const {
    ++kind;
    std::uint64_t bits = has_idle_[kind / 64] & UINT64_MAX << kind % 64;
    KindIndex word = kind / 64;
    while (bits == 0 && word < last / 64) bits = has_idle_[++word];
    return bits == 0 ? kNone : 64 * word + std::countr_zero(bits);
  }

  [[gnu::noinline]] KindIndex find_larger(EventIndex event, KindIndex job_kind) const {
    const auto [size, alignment, pin] = kinds_[job_kind];
    const KindIndex last =
        std::min<KindIndex>(job_kind + kKindsSearched, static_cast<KindIndex>(kinds_.size()) - 1);
    const auto is_within = [&, size = size](KindIndex kind, Bytes slack) {
      const double share =
          rule_.oversize_share + rule_.oversize_slack * ratio(slack, timeline_.padded_max_load());
      return kinds_[kind].size - size <= scaled(size, share);
    };
    KindIndex kind = job_kind;
    for (int tried = 0; tried < kIdleKindsTried; ++tried) {
      kind = next_idle(kind, last);
      if (kind == kNone || !is_within(kind, slack_)) break;
      if (kinds_[kind].alignment % alignment != 0) continue;
      const Bytes least_slack = timeline_.padded_max_load() - timeline_.peak_during(births_, event);
      return is_within(kind, least_slack) ? kind : kNone;
    }
    return kNone;
  }

  [[gnu::always_inline]] SlotIndex take_slot(EventIndex event, KindIndex job_kind) {
    KindIndex kind = job_kind;
    if (idle_[job_kind].empty())
      kind = kinds_[job_kind].pin == kNoOffset ? find_larger(event, job_kind) : kNone;
    if (kind == kNone) {
      slots_.push_back({event, event, job_kind});
      return static_cast<SlotIndex>(slots_.size() - 1);
    }
    const SlotIndex slot = idle_[kind].take_oldest();
    queue_.end_shortest(kind);
    count_one_less(kind);
    return slot;
  }

  const Timeline& timeline_;
  const std::vector<Timeline::Kind>& kinds_;
  SlotRule rule_;
  Bytes slack_;
  Bytes idle_besides_;
  Bytes idle_bytes_ = 0;
  JobIndex births_ = 0;
  std::vector<Slot> slots_;
  std::vector<IdleSlots> idle_;  // Per kind.
  std::vector<std::uint64_t> has_idle_;
  IdleQueue queue_;
};

// How much larger than its job a slot may be, as a share. Few jobs use all of that, so it may be
// well above the gap. The upper limit is just enough for a page with a header to take the slot of a
// page with a slightly larger header.
double oversize_for(double gap) { return std::min(4 * gap, 0.005); }

}  // namespace

SlotRule SlotRule::first() { return {.idle_slack = 0.5, .oversize_slack = 1}; }

SlotRule SlotRule::lenient(double gap) {
  return {.idle_slack = 0.45,
          .idle_share = gap / 6,
          .oversize_slack = 2,
          .oversize_share = oversize_for(gap)};
}

SlotRule SlotRule::for_hole_filling(double gap) {
  return {.idle_slack = 0.35, .oversize_slack = 0.5, .oversize_share = oversize_for(gap)};
}

SlotRule SlotRule::draw(double gap, Random& random) {
  const bool exact_at_peak = random.chance(0.4);
  return {.idle_slack = uniform(random, 0.2, 0.75),
          .idle_share = exact_at_peak ? 0 : gap * log_uniform(random, 0.05, 0.4),
          .oversize_slack = log_uniform(random, 0.3, 4),
          .oversize_share = exact_at_peak ? 0 : gap * log_uniform(random, 0.5, 4)};
}

SlotRule SlotRule::mutated(double gap, Random& random) const {
  const SlotRule fresh = draw(gap, random);
  const auto vary = [&](double present, double other) {
    return random.chance(0.2) ? other : present * log_uniform(random, 0.75, 1.33);
  };
  return {std::min(vary(idle_slack, fresh.idle_slack), 0.9), vary(idle_share, fresh.idle_share),
          vary(oversize_slack, fresh.oversize_slack), vary(oversize_share, fresh.oversize_share)};
}

std::optional<Slots> make_slots(const Timeline& timeline, const SlotRule& rule, std::size_t most,
                                Meter& meter) {
  Slotter slotter(timeline, rule);
  meter.spend(kWorkPerEvent * timeline.events());
  const auto keep_going = [&] { return slotter.slots().size() <= most && !meter.interrupt()(); };
  ColumnWriter by_birth;
  if (!slotter.run(by_birth, keep_going) || !keep_going()) return {};
  PackedProblem slots{.start_address = timeline.problem().start_address};
  for (const auto& [first, last, number] : slotter.slots()) {
    const Timeline::Kind& kind = timeline.kinds()[number];
    if (kind.pin != kNoOffset)
      slots.pins.push_back({static_cast<JobIndex>(slots.jobs.size()), kind.pin});
    slots.jobs.push_back({first, last, kind.size, kind.alignment});
  }
  return Slots{std::move(slots), by_birth.finish()};
}

std::vector<std::vector<Handover>> find_handovers(const Timeline& timeline,
                                                  const PackedColumn& slots,
                                                  const std::vector<bool>& wanted,
                                                  std::span<const Time> borders, Meter& meter) {
  assert(std::ranges::is_sorted(borders));
  std::vector<std::vector<Handover>> handovers(wanted.size());
  std::vector<EventIndex> last_deaths(wanted.size(), kNone);
  std::vector<std::uint32_t> borders_at_last(wanted.size());
  std::uint32_t passed = 0;
  JobIndex births = 0;
  const auto birth = [&](EventIndex event, KindIndex) {
    const auto slot = static_cast<SlotIndex>(slots[births++]);
    if (!wanted[slot]) return slot;
    while (passed < borders.size() && borders[passed] <= event) ++passed;
    if (std::exchange(borders_at_last[slot], passed) != passed && last_deaths[slot] != kNone)
      handovers[slot].push_back({last_deaths[slot], event, births - 1});
    return slot;
  };
  meter.spend(kWorkPerEvent / 2 * timeline.events());
  timeline.replay(
      birth, [&](EventIndex event, SlotIndex slot) { last_deaths[slot] = event; },
      [&] { return !meter.interrupt()(); });
  return handovers;
}

PackedColumn spread_over_jobs(const Timeline& timeline, const PackedColumn& slots, SlotPlan plan) {
  assert(slots.size() == timeline.problem().jobs.size());
  assert(std::ranges::is_sorted(plan.moves, {}, &SlotPlan::Move::births_before));
  PackedColumn by_birth;
  std::vector<Bytes> block;
  auto move = plan.moves.begin();
  for (std::size_t first = 0; first < slots.size(); first += block.size()) {
    block.resize(std::min(PackedColumn::kBlockRows, slots.size() - first));
    const PackedColumn::View slot_of = slots.view_around(first);
    for (std::size_t at = 0; at < block.size(); ++at) {
      Bytes& offset = plan.offsets[slot_of[at]];
      if (move != plan.moves.end() && move->births_before == first + at) offset = move++->offset;
      block[at] = offset;
    }
    by_birth.append(block);
  }
  if (timeline.is_in_birth_order()) return by_birth;
  PackedColumn values(by_birth.size(), 0);
  for (JobIndex birth = 0; birth < by_birth.size(); ++birth)
    values.set(timeline.job_born(birth), by_birth[birth]);
  return values;
}

}  // namespace idealloc
