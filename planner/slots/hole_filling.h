// Hole filling: the slots of the smallest jobs are left out of a plan, and then put into the holes
// that the large slots leave. One that fits into no single hole is cut between two of its jobs, and
// the parts go to different holes.
//
// A hole that lasts longer than a small job is then no waste at all. So the plan of the large slots
// may leave long, low holes freely, and need only avoid short ones.
#pragma once

#include "planner/instance/conversion.h"
#include "planner/slots/forecast.h"
#include "planner/slots/slots.h"

namespace idealloc {

class HoleFiller {
 public:
  HoleFiller(const Timeline& timeline, const Slots& slots, Meter& meter);

  // Whether the small slots make up enough of the peak to be worth it, and the others are still
  // many.
  static bool suits(const PackedProblem& slots);

  std::size_t slots() const { return slots_.jobs.size(); }
  // The slots that are planned first.
  const Instance& large() const { return conversion_.instance(); }
  // The median size of those at the peak.
  Bytes usual_size() const;

  // About how high fill() will make a placement of large().
  Bytes forecast(const Placement& placement, Meter& meter) const;
  // Completes a placement of large(). It cuts slots only to stay below `goal`. Gives no plan if
  // that would not be lower than `cutoff`, or if it is interrupted.
  SlotPlan fill(const Placement& placement, Bytes goal, Bytes cutoff, Meter& meter) const;

 private:
  class Fitter;

  PackedProblem split_off_small();
  Span span_of(Time lower, Time upper) const;
  Span span_of_parts(JobIndex slot, std::size_t first, std::size_t end) const;
  std::vector<FreeJob> smallest_parts() const;
  std::vector<Obstacle> obstacles_of(const PackedColumn& large_offsets) const;

  PackedProblem slots_;
  std::vector<Time> borders_;  // Every slot's ends, in order. Sections run from one to the next.
  Order large_slots_;
  Order small_slots_;  // The largest first, and of those the longest.
  PackedProblem large_;
  Conversion conversion_;
  Instance small_;
  std::vector<std::vector<Handover>> handovers_;  // Per slot.
  std::vector<FreeJob> large_spans_;              // The large slots, in the sections of `borders_`.
  std::optional<Forecast> forecast_;
};

}  // namespace idealloc
