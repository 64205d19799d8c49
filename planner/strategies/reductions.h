// A simpler instance whose plans carry over to the original.
#pragma once

#include "core/jobs/random.h"
#include "planner/instance/instance.h"
#include "planner/instance/meter.h"
#include "planner/slots/slots.h"
#include "planner/strategies/portfolio.h"

namespace idealloc {

// Each job of the original is merged into one job of `instance`.
struct Reduction {
  Instance instance;
  Order merged_into;
  Offsets lift;  // How far above that job's offset each job lies; empty if none does.

  // Alignments that the reduction ignored are honoured here, by settling.
  Placement expand(const Instance& original, const Placement& placement) const;
};

// Joins jobs that together fill a rectangle exactly, again and again: those with the same span,
// those of one size that follow each other without a gap, and small groups that interlock. No
// section's load changes. Ignores alignments.
Reduction fuse_rectangles(const Instance& instance, Random random, Meter& meter);

// Jobs that follow each other share a slot.
Reduction reduce_to_slots(const Instance& instance, const SlotRule& rule, Meter& meter);

// Strategies that plan a simpler instance, with a portfolio of its own.
std::unique_ptr<Worker> fusion_worker(WorkerSetup setup);
std::unique_ptr<Worker> slots_worker(WorkerSetup setup);

}  // namespace idealloc
