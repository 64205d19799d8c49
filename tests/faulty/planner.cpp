// The linker calls this in place of plan_packed(). Unless the fault is in a figure, the figures
// agree with the spoilt offsets, so that only the broken rule can give the plan away.
#include <cstdlib>

#include "planner/plan.h"

#define PLAN_PACKED                                                              \
  "_ZN8idealloc11plan_packedERKNS_13PackedProblemERKNS_7OptionsERKNS_8DeadlineE" \
  "RKNS_12PackedColumnERKNS_6TuningE"

namespace idealloc {

PackedPlan real_plan(const PackedProblem&, const Options&, const Deadline&, const PackedColumn&,
                     const Tuning&) asm("__real_" PLAN_PACKED);
PackedPlan faulty_plan(const PackedProblem&, const Options&, const Deadline&, const PackedColumn&,
                       const Tuning&) asm("__wrap_" PLAN_PACKED);

namespace {

void spoil_offsets(std::string_view fault, const PackedProblem& problem, Bytes top,
                   PackedColumn& offsets) {
  const Bytes free = (top + 4095) / 4096 * 4096;
  const auto last = static_cast<JobIndex>(offsets.size() - 1);
  if (fault == "collision") offsets = PackedColumn(offsets.size(), 0);
  if (fault == "pin" && !problem.pins.empty()) offsets.set(problem.pins[0].job, free);
  if (fault == "alignment") offsets.set(last, free + 1);
  if (fault == "capacity") offsets.set(last, free + (1 << 20));
  if (fault == "unplaced") offsets.set(last, kNoOffset);
  for (const auto& [kind, job, other, bytes] : problem.links) {
    if (fault == "alias" && kind == Link::Kind::Alias) offsets.set(job, free);
    if (fault == "permit" && kind == Link::Kind::Overlap && bytes > 16)
      offsets.set(other, offsets[job] + bytes - 16);
  }
}

}  // namespace

PackedPlan faulty_plan(const PackedProblem& problem, const Options& options,
                       const Deadline& deadline, const PackedColumn& warm_start,
                       const Tuning& tuning) {
  const char* const named = std::getenv("FAULT");
  const std::string_view fault = named != nullptr ? named : "";
  PackedPlan plan = real_plan(problem, options, deadline, warm_start, tuning);
  Plan& figures = plan.figures;
  spoil_offsets(fault, problem, figures.makespan, plan.offsets);
  figures.makespan = makespan_of(problem.jobs, plan.offsets) + (fault == "makespan" ? 16 : 0);
  figures.max_load = std::min(figures.max_load, figures.makespan);
  figures.lower_bound = std::min(figures.lower_bound, figures.makespan);
  if (fault == "load") figures.max_load -= 16;
  if (fault == "bound") figures.lower_bound = figures.makespan + 16;
  if (fault == "optimal") figures.lower_bound = figures.makespan - 1;
  figures.optimal = fault == "optimal" || figures.lower_bound == figures.makespan;
  return plan;
}

}  // namespace idealloc
