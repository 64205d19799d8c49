#include "planner/instance/conversion.h"
#include <cassert>

namespace idealloc {
namespace {

Bytes cut_and_measure(const JobList& jobs, Instance& instance) {
  instance.jobs.resize(jobs.size());
  instance.sections = cut_sections(
      jobs.size(), [&](JobIndex job) { return jobs[job].lower; },
      [&](JobIndex job) { return jobs[job].upper; },
      [&](JobIndex job) -> Span& { return instance.jobs[job]; });
  Bytes total = 0;
  for (std::size_t job = 0; job < jobs.size(); ++job) {
    instance.jobs[job].size = jobs[job].size;
    total = saturating_add(total, jobs[job].size);
  }
  if (total == kMaxBytes || jobs.empty())
    return find_peak(jobs).load;  // This throws if the load overflows.
  return std::ranges::max(section_loads(instance.jobs, instance.sections));
}

}  // namespace

Conversion::Conversion(const PackedProblem& problem) : problem_(problem) {
  assert(problem.is_solid());
  max_load_ = cut_and_measure(problem.jobs, instance_);
  instance_.base = static_cast<std::uint64_t>(problem.start_address);

  if (!problem.pins.empty()) {
    std::vector<Pin> pins = problem.pins;
    std::ranges::sort(pins, {}, [](const Pin& pin) { return std::pair(pin.offset, pin.job); });
    std::vector<bool> pinned(problem.jobs.size());
    std::vector<Obstacle> obstacles;
    for (const Pin& pin : pins) {
      const FreeJob& buffer = instance_.jobs[pin.job];
      pinned[pin.job] = true;
      obstacles.push_back({buffer, pin.offset, pin.offset + buffer.size});
    }
    for (JobIndex job = 0; job < pinned.size(); ++job) {
      if (!pinned[job]) free_jobs_.push_back(job);
    }
    instance_ = select_jobs(instance_, free_jobs_);
    instance_.obstacles = std::move(obstacles);
  }
  if (std::ranges::any_of(problem.jobs, [](const Job& job) { return job.alignment > 1; })) {
    instance_.alignments.reserve(instance_.size());
    for (JobIndex at = 0; at < instance_.size(); ++at)
      instance_.alignments.push_back(problem.jobs[job_of(at)].alignment);
    drop_implied_alignments(instance_);
  }
}

Order Conversion::big_rocks_order() const {
  Order order = order_by(instance_.size(), [&](JobIndex at) {
    const Job& job = problem_.jobs[job_of(at)];
    return ~distance(job.lower, job.upper);
  });
  sort_by(order, [&](JobIndex at) { return -instance_.jobs[at].size; });
  return order;
}

Placement Conversion::from_plan(const PackedColumn& offsets) const {
  assert(offsets.size() == problem_.jobs.size());
  Offsets free_offsets(instance_.size());
  for (JobIndex at = 0; at < free_offsets.size(); ++at) free_offsets[at] = offsets[job_of(at)];
  return placement_of(instance_, std::move(free_offsets));
}

PackedColumn Conversion::to_plan(const Offsets& offsets) const {
  assert(offsets.size() == instance_.size());
  if (problem_.pins.empty()) return PackedColumn(offsets);
  PackedColumn plan(problem_.jobs.size(), 0);
  for (JobIndex at = 0; at < offsets.size(); ++at) plan.set(free_jobs_[at], offsets[at]);
  for (const Pin& pin : problem_.pins) plan.set(pin.job, pin.offset);
  return plan;
}

}  // namespace idealloc
