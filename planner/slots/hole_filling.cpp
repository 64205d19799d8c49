#include "planner/slots/hole_filling.h"

#include <cassert>
#include <map>

#include "core/jobs/sweep.h"
#include "planner/indexes/fit_index.h"
#include "planner/instance/approximate.h"
#include "planner/tuning.h"

namespace idealloc {
namespace {

// Slots up to this size are kept for filling holes. It is 0 if too few are small.
Bytes largest_filler_size(const PackedProblem& slots) {
  const Peak peak = find_peak(slots.jobs);
  std::map<Bytes, Bytes> load_by_size;
  for (const Job& slot : slots.jobs) {
    if (slot.lower <= peak.time && peak.time < slot.upper) load_by_size[slot.size] += slot.size;
  }
  for (const Pin& pin : slots.pins) {
    const Job slot = slots.jobs[pin.job];
    if (slot.lower <= peak.time && peak.time < slot.upper) load_by_size[slot.size] -= slot.size;
  }
  Bytes largest = 0;
  Bytes filler_load = 0;
  Bytes free_load = 0;
  for (const auto& [size, load] : load_by_size) free_load += load;
  for (const auto& [size, load] : load_by_size) {
    if (ratio(filler_load, peak.load) >= Tuning::kFillerShare ||
        filler_load + load > scaled(free_load, Tuning::kMostFillerShare))
      break;
    filler_load += load;
    largest = size;
  }
  return ratio(filler_load, peak.load) >= Tuning::kLeastFillerShare ? largest : 0;
}

std::vector<Time> sorted_ends(const JobList& slots) {
  std::vector<Time> ends;
  ends.reserve(2 * slots.size());
  sweep(
      slots,
      [&](JobIndex index, const Job& slot) {
        ends.push_back(slot.lower);
        return index;
      },
      [&](JobIndex, Time time) { ends.push_back(time); });
  return ends;
}

}  // namespace

bool HoleFiller::suits(const PackedProblem& slots) { return largest_filler_size(slots) > 0; }

HoleFiller::HoleFiller(const Timeline& timeline, const Slots& slots, Meter& meter)
    : slots_(slots.problem),
      borders_(sorted_ends(slots_.jobs)),
      large_(split_off_small()),
      conversion_(large_) {
  const JobList& all = slots_.jobs;
  sort_by(small_slots_, [&](JobIndex slot) { return all[slot].lower - all[slot].upper; });
  sort_by(small_slots_, [&](JobIndex slot) { return -all[slot].size; });
  small_.base = static_cast<std::uint64_t>(slots_.start_address);
  small_.sections = static_cast<Section>(borders_.size());
  std::vector<bool> is_small(all.size());
  for (const JobIndex slot : small_slots_) {
    is_small[slot] = true;
    small_.jobs.push_back({span_of(all[slot].lower, all[slot].upper), all[slot].size});
    small_.alignments.push_back(all[slot].alignment);
  }
  meter.spend(300 * all.size());
  // A cut gains something only if the large slots change between it and the next.
  handovers_ = find_handovers(timeline, slots.by_birth, is_small, sorted_ends(large_.jobs), meter);
  for (const Job& slot : large_.jobs)
    large_spans_.push_back({span_of(slot.lower, slot.upper), slot.size});
  const std::vector<FreeJob> parts = smallest_parts();
  meter.spend(100 * parts.size());
  forecast_.emplace(large_spans_, parts, small_.sections);
}

PackedProblem HoleFiller::split_off_small() {
  const Bytes filler_size = largest_filler_size(slots_);
  PackedProblem large{.start_address = slots_.start_address};
  auto pin = slots_.pins.begin();
  for (JobIndex index = 0; index < slots_.jobs.size(); ++index) {
    const bool is_pinned = pin != slots_.pins.end() && pin->job == index;
    if (!is_pinned && slots_.jobs[index].size <= filler_size) {
      small_slots_.push_back(index);
      continue;
    }
    if (is_pinned)
      large.pins.push_back({static_cast<JobIndex>(large_slots_.size()), pin++->offset});
    large.jobs.push_back(slots_.jobs[index]);
    large_slots_.push_back(index);
  }
  return large;
}

Bytes HoleFiller::usual_size() const {
  const Time peak = find_peak(large_.jobs).time;
  std::vector<Bytes> sizes;
  for (const Job& slot : large_.jobs) {
    if (slot.lower <= peak && peak < slot.upper) sizes.push_back(slot.size);
  }
  const auto median = sizes.begin() + std::ssize(sizes) / 2;
  std::ranges::nth_element(sizes, median);
  return *median;
}

// Every section that the time touches.
Span HoleFiller::span_of(Time lower, Time upper) const {
  const auto first = std::ranges::upper_bound(borders_, lower) - 1;
  return {static_cast<Section>(first - borders_.begin()),
          static_cast<Section>(std::lower_bound(first, borders_.end(), upper) - borders_.begin())};
}

// Handovers cut a slot into parts. This is the time of those from `first` up to `end`.
Span HoleFiller::span_of_parts(JobIndex slot, std::size_t first, std::size_t end) const {
  assert(first < end && end <= handovers_[slot].size() + 1);
  const std::vector<Handover>& handovers = handovers_[slot];
  return span_of(first == 0 ? slots_.jobs[slot].lower : handovers[first - 1].birth,
                 end > handovers.size() ? slots_.jobs[slot].upper : handovers[end - 1].death);
}

// The small slots, cut at every handover.
std::vector<FreeJob> HoleFiller::smallest_parts() const {
  std::size_t count = 0;
  for (const JobIndex slot : small_slots_) count += handovers_[slot].size() + 1;
  std::vector<FreeJob> parts;
  parts.reserve(count);
  for (const JobIndex slot : small_slots_) {
    for (std::size_t part = 0; part <= handovers_[slot].size(); ++part)
      parts.push_back({span_of_parts(slot, part, part + 1), slots_.jobs[slot].size});
  }
  return parts;
}

std::vector<Obstacle> HoleFiller::obstacles_of(const PackedColumn& large_offsets) const {
  std::vector<Obstacle> obstacles;
  obstacles.reserve(large_spans_.size());
  for (const FreeJob& slot : large_spans_) {
    const Bytes offset = large_offsets[obstacles.size()];
    obstacles.push_back({slot, offset, offset + slot.size});
  }
  return obstacles;
}

Bytes HoleFiller::forecast(const Placement& placement, Meter& meter) const {
  meter.spend(200'000 + 500 * large_spans_.size());
  return forecast_->makespan(obstacles_of(conversion_.to_plan(placement.offsets)));
}

// First-fit of the small slots, among the large ones as obstacles.
class HoleFiller::Fitter {
 public:
  Fitter(const HoleFiller& filler, const PackedColumn& large_offsets, Bytes goal)
      : filler_(filler),
        plan_{Offsets(filler.slots()), {}, 0},
        instance_(with_obstacles(large_offsets)),
        index_(instance_),
        goal_(goal),
        queries_left_(Tuning::kCutsPerSlot * filler.slots() + Tuning::kCutsBesides) {}

  SlotPlan run(Bytes cutoff, Meter& meter) {
    for (JobIndex small = 0; small < instance_.size(); ++small) {
      if (!meter.spend(index_.take_work()) || plan_.makespan >= cutoff) return {};
      parts_.clear();
      fit(small, 0, filler_.handovers_[filler_.small_slots_[small]].size() + 1);
      // The parts enter the index together. Two of them may touch one section at different times,
      // and would otherwise push each other up.
      for (const Obstacle& part : parts_) {
        index_.occupy(part, {part.low, part.high});
        plan_.makespan = std::max(plan_.makespan, part.high);
      }
    }
    if (plan_.makespan >= cutoff) return {};
    std::ranges::sort(plan_.moves, {}, &SlotPlan::Move::births_before);
    return std::move(plan_);
  }

 private:
  Instance with_obstacles(const PackedColumn& offsets) {
    Instance instance = filler_.small_;
    instance.obstacles = filler_.obstacles_of(offsets);
    for (JobIndex at = 0; at < offsets.size(); ++at) {
      plan_.offsets[filler_.large_slots_[at]] = offsets[at];
      plan_.makespan = std::max(plan_.makespan, instance.obstacles[at].high);
    }
    std::ranges::stable_sort(instance.obstacles, {}, &Obstacle::low);
    drop_implied_alignments(instance);
    return instance;
  }

  // Places a slot's parts from `first` up to `end`.
  void fit(JobIndex small, std::size_t first, std::size_t end) {
    const JobIndex number = filler_.small_slots_[small];
    const std::vector<Handover>& handovers = filler_.handovers_[number];
    const Job slot = filler_.slots_.jobs[number];
    const Span span = filler_.span_of_parts(number, first, end);
    const Bytes offset = index_.first_fit_during(small, span);
    if (offset + slot.size > std::max(goal_, plan_.makespan) && end - first > 1 &&
        queries_left_ >= 2) {
      queries_left_ -= 2;
      fit(small, first, (first + end) / 2);
      return fit(small, (first + end) / 2, end);
    }
    parts_.push_back({span, offset, offset + slot.size});
    if (first == 0) {
      plan_.offsets[number] = offset;
    } else {
      plan_.moves.push_back({handovers[first - 1].births_before, offset});
    }
  }

  const HoleFiller& filler_;
  SlotPlan plan_;
  Instance instance_;
  FitIndex index_;
  Bytes goal_;
  std::uint64_t queries_left_;
  std::vector<Obstacle> parts_;  // Of the slot that is being placed.
};

SlotPlan HoleFiller::fill(const Placement& placement, Bytes goal, Bytes cutoff,
                          Meter& meter) const {
  assert(placement.offsets.size() == large().size());
  meter.spend(200 * slots());
  return Fitter(*this, conversion_.to_plan(placement.offsets), goal).run(cutoff, meter);
}

}  // namespace idealloc
