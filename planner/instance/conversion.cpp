#include "planner/instance/conversion.h"

namespace idealloc {
namespace {

Bytes cut_and_measure(const JobList& jobs, Instance& instance) {
  instance.items.resize(jobs.size());
  instance.sections = cut_sections(
      jobs.size(), [&](JobIndex job) { return jobs[job].lower; },
      [&](JobIndex job) { return jobs[job].upper; },
      [&](JobIndex job) -> Span& { return instance.items[job]; });
  Bytes total = 0;
  for (std::size_t job = 0; job < jobs.size(); ++job) {
    instance.items[job].size = jobs[job].size;
    total = saturating_add(total, jobs[job].size);
  }
  if (total == kMaxBytes || jobs.empty()) return find_peak(jobs).load;  // Which minds overflow.
  return std::ranges::max(section_loads(instance.items, instance.sections));
}

}  // namespace

Conversion::Conversion(const PackedProblem& problem) : problem_(problem) {
  max_load_ = cut_and_measure(problem.jobs, instance_);
  instance_.base = static_cast<std::uint64_t>(problem.start_address);

  if (!problem.pins.empty()) {
    std::vector<Pin> pins = problem.pins;
    std::ranges::sort(pins, {}, [](const Pin& pin) { return std::pair(pin.offset, pin.job); });
    std::vector<bool> pinned(problem.jobs.size());
    std::vector<Obstacle> obstacles;
    for (const Pin& pin : pins) {
      const Item& item = instance_.items[pin.job];
      pinned[pin.job] = true;
      obstacles.push_back({item, pin.offset, pin.offset + item.size});
    }
    for (JobIndex job = 0; job < pinned.size(); ++job) {
      if (!pinned[job]) free_jobs_.push_back(job);
    }
    instance_ = select_items(instance_, free_jobs_);
    instance_.obstacles = std::move(obstacles);
  }
  if (std::ranges::any_of(problem.jobs, [](const Job& job) { return job.alignment > 1; })) {
    instance_.alignments.reserve(instance_.size());
    for (JobIndex item = 0; item < instance_.size(); ++item)
      instance_.alignments.push_back(problem.jobs[job_of(item)].alignment);
    drop_idle_alignments(instance_);
  }
}

Order Conversion::big_rocks_order() const {
  Order order = order_by(instance_.size(), [&](JobIndex item) {
    const Job& job = problem_.jobs[job_of(item)];
    return ~distance(job.lower, job.upper);
  });
  sort_by(order, [&](JobIndex item) { return -instance_.items[item].size; });
  return order;
}

Placement Conversion::from_plan(const PackedColumn& offsets) const {
  Offsets own(instance_.size());
  for (JobIndex item = 0; item < own.size(); ++item) own[item] = offsets[job_of(item)];
  return placement_of(instance_, std::move(own));
}

PackedColumn Conversion::to_plan(const Offsets& offsets) const {
  if (problem_.pins.empty()) return PackedColumn(offsets);
  PackedColumn plan(problem_.jobs.size(), 0);
  for (JobIndex item = 0; item < offsets.size(); ++item) plan.set(free_jobs_[item], offsets[item]);
  for (const Pin& pin : problem_.pins) plan.set(pin.job, pin.offset);
  return plan;
}

}  // namespace idealloc
