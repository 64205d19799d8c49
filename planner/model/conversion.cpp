#include "planner/model/conversion.h"

#include <map>
#include <string>

namespace idealloc {
namespace {

using std::to_string;

void refuse_collisions(const Problem& problem, const std::vector<Pin>& placed,
                       const std::string& prefix) {
  const auto job = [&](JobIndex at) -> const Job& { return problem.jobs[placed[at].job]; };
  std::map<Bytes, JobIndex> live;  // By end address.
  traverse_events(
      placed.size(), [&](JobIndex at) { return job(at).lower; },
      [&](JobIndex at) { return job(at).upper; },
      [&](JobIndex at) {
        const Bytes end = placed[at].offset + job(at).size;
        const auto above = live.upper_bound(placed[at].offset);
        if (above != live.end() && placed[above->second].offset < end) {
          throw Error(prefix + "jobs " + to_string(placed[above->second].job) + " and " +
                      to_string(placed[at].job) + " collide at time " + to_string(job(at).lower));
        }
        live.emplace_hint(above, end, at);
      },
      [&](JobIndex at) { live.erase(placed[at].offset + job(at).size); });
}

Bytes cut_and_measure(const std::vector<Job>& jobs, Instance& instance) {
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

Conversion::Conversion(const Problem& problem) : problem_(problem) {
  check_problem(problem);
  refuse_collisions(problem, problem.pins, "pinned ");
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
      highest_pin_ = std::max(highest_pin_, obstacles.back().high);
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

Placement Conversion::from_plan(const std::vector<Bytes>& offsets) const {
  const std::string prefix = "the warm start is not a valid plan: ";
  if (offsets.size() != problem_.jobs.size()) {
    throw Error(prefix + to_string(offsets.size()) + " offsets for " +
                to_string(problem_.jobs.size()) + " jobs");
  }
  std::vector<Pin> placed;
  for (JobIndex index = 0; index < offsets.size(); ++index) {
    const Job& job = problem_.jobs[index];
    const Bytes offset = offsets[index];
    if (offset < 0 || offset >= kMaxBytes - job.size ||
        !is_aligned(problem_.start_address, offset, job.alignment)) {
      throw Error(prefix + "job " + to_string(index) + " cannot lie at " + to_string(offset));
    }
    placed.push_back({index, offset});
  }
  for (const Pin& pin : problem_.pins) {
    if (offsets[pin.job] != pin.offset)
      throw Error(prefix + "it moves pinned job " + to_string(pin.job));
  }
  refuse_collisions(problem_, placed, prefix);
  Offsets own(instance_.size());
  for (JobIndex item = 0; item < own.size(); ++item) own[item] = offsets[job_of(item)];
  return placement_of(instance_, std::move(own));
}

std::vector<Bytes> Conversion::to_plan(Offsets offsets) const {
  if (problem_.pins.empty()) return offsets;
  std::vector<Bytes> plan(problem_.jobs.size());
  for (JobIndex item = 0; item < offsets.size(); ++item) plan[free_jobs_[item]] = offsets[item];
  for (const Pin& pin : problem_.pins) plan[pin.job] = pin.offset;
  return plan;
}

}  // namespace idealloc
