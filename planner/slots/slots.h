// A long run repeats itself. A slot is a place that job after job takes, and a plan for the few
// slots is one for the many jobs.
//
//     jobs    [a--)  [b----) [c-)        [d--)
//     slots   [-----------------)        [---)     closed in between, since memory was short
//
// A death leaves its slot idle, and a birth takes an idle slot of its size or opens one. Idle slots
// count as load, so while they hold more than the slack allows, some are closed, at their last
// death.
#pragma once

#include "core/jobs/random.h"
#include "planner/instance/meter.h"
#include "planner/slots/timeline.h"

namespace idealloc {

// Slack is the distance from the load to max load. Shares are of max load.
struct SlotRule {
  // Idle slots may hold this much of the slack, and this share besides. With both 0, each job has a
  // slot of its own.
  double idle_slack = 0;
  double idle_share = 0;
  // If no slot of its own size is idle, a job takes one that is larger: by this multiple of the
  // least share of slack in its lifetime, and by this share besides.
  double oversize_slack = 0;
  double oversize_share = 0;

  // It leaves no slot idle or oversized at the peak, so the slots have the jobs' max load.
  static SlotRule first();
  // `gap` is the fragmentation to improve on, as a share.
  static SlotRule lenient(double gap);
  // Hole filling does best with more and shorter slots.
  static SlotRule for_hole_filling(double gap);
  static SlotRule draw(double gap, Random& random);
  SlotRule mutated(double gap, Random& random) const;
};

struct Slots {
  // The slots as jobs, in order of opening, with events as time. A pinned job is a pinned slot.
  PackedProblem problem;
  PackedColumn by_birth;  // The slot of each job, in order of birth.
};

// Gives nothing if there are more than `most`, or if it is interrupted.
std::optional<Slots> make_slots(const Timeline& timeline, const SlotRule& rule, std::size_t most,
                                Meter& meter);

// Where one job of a slot has died, and the next is born.
struct Handover {
  Timeline::EventIndex death;
  Timeline::EventIndex birth;
  JobIndex births_before;
};

// The handovers of each slot that is `wanted`. Only the first after each of `borders`, which are
// sorted, is listed. `slots` is Slots::by_birth.
std::vector<std::vector<Handover>> find_handovers(const Timeline& timeline,
                                                  const PackedColumn& slots,
                                                  const std::vector<bool>& wanted,
                                                  std::span<const Time> borders, Meter& meter);

struct SlotPlan {
  // From this job on, its slot lies at `offset`.
  struct Move {
    JobIndex births_before;
    Bytes offset;
  };

  Offsets offsets;          // Where each slot starts out.
  std::vector<Move> moves;  // In order of time.
  Bytes makespan = kMaxBytes;
};

// Each job's offset. `slots` is Slots::by_birth.
PackedColumn spread_over_jobs(const Timeline& timeline, const PackedColumn& slots, SlotPlan plan);

}  // namespace idealloc
