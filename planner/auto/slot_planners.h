// The two ways of planning the slots that one rule gives.
#pragma once

#include <memory>

#include "planner/auto/effort.h"
#include "planner/slots/slots.h"
#include "planner/strategies/portfolio.h"

namespace idealloc {

class SlotPlanner {
 public:
  virtual ~SlotPlanner() = default;

  // At least that of plan(); kMaxBytes while there is none.
  virtual Bytes makespan() const = 0;
  // No plan that this can find is lower.
  virtual Bytes lower_bound() const = 0;
  // One round. makespan() must be above the goal and lower_bound().
  virtual void improve(Effort& effort) = 0;
  virtual SlotPlan plan() const = 0;
};

// Plans the slots as any other problem. Unless the meter is interrupted, it has a plan after one
// improve() at the latest, even if no effort is left for that. The strategies must outlive it.
std::unique_ptr<SlotPlanner> whole_slot_planner(PackedProblem slots, Strategies strategies,
                                                Bytes goal, Random random, Meter& meter,
                                                const Tuning& tuning = {});

// Plans the large slots, and fills their holes with the small ones. HoleFiller::suits() the slots.
std::unique_ptr<SlotPlanner> hole_filling_planner(const Timeline& timeline, const Slots& slots,
                                                  Bytes goal, Random random, Meter& meter);

}  // namespace idealloc
