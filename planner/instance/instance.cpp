#include "planner/instance/instance.h"

#include <cassert>
#include <numeric>

namespace idealloc {
namespace {

// `steps` has the change of the load at each section. A change may wrap around; the loads that the
// changes add up to do not.
void add_over(std::vector<Bytes>& steps, Span span, Bytes bytes) {
  assert(span.first < span.end && span.end < steps.size());
  __builtin_add_overflow(steps[span.first], bytes, &steps[span.first]);
  __builtin_sub_overflow(steps[span.end], bytes, &steps[span.end]);
}

void accumulate_steps(std::vector<Bytes>& steps) {
  steps.pop_back();
  std::partial_sum(steps.begin(), steps.end(), steps.begin(), [](Bytes a, Bytes b) {
    return static_cast<Bytes>(static_cast<std::uint64_t>(a) + static_cast<std::uint64_t>(b));
  });
}

std::vector<Bytes> load_steps(std::span<const FreeJob> jobs, Section sections) {
  std::vector<Bytes> steps(sections + 1);
  for (const FreeJob& buffer : jobs) add_over(steps, buffer, buffer.size);
  return steps;
}

void recut_shaped(Instance& instance) {
  std::vector<Span*> spans;
  for (JobIndex job = 0; job < instance.size(); ++job) {
    if (instance.is_solid(job)) spans.push_back(&instance.jobs[job]);
    for (Obstacle& piece : instance.outlines[job].pieces) spans.push_back(&piece);
  }
  for (Obstacle& obstacle : instance.obstacles) spans.push_back(&obstacle);
  std::vector<Span> old;
  old.reserve(spans.size());
  for (const Span* span : spans) old.push_back(*span);
  instance.sections = cut_sections(
      old.size(), [&](JobIndex at) { return old[at].first; },
      [&](JobIndex at) { return old[at].end; }, [&](JobIndex at) -> Span& { return *spans[at]; });
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const std::vector<Obstacle>& pieces = instance.outlines[job].pieces;
    FreeJob& buffer = instance.jobs[job];
    if (!pieces.empty()) buffer = {{pieces.front().first, pieces.back().end}, buffer.size};
  }
}

}  // namespace

Placement placement_of(const Instance& instance, Offsets offsets) {
  assert(offsets.size() >= instance.size());
  Bytes makespan = 0;
  for (JobIndex job = 0; job < instance.size(); ++job) {
    makespan = std::max(makespan, saturating_add(offsets[job], instance.jobs[job].size));
  }
  return {std::move(offsets), makespan};
}

void recut_sections(Instance& instance) {
  if (instance.is_shaped()) return recut_shaped(instance);
  std::vector<Span> old(instance.jobs.begin(), instance.jobs.end());
  old.insert(old.end(), instance.obstacles.begin(), instance.obstacles.end());
  instance.sections = cut_sections(
      old.size(), [&](JobIndex at) { return old[at].first; },
      [&](JobIndex at) { return old[at].end; },
      [&](JobIndex at) -> Span& {
        if (at < instance.size()) return instance.jobs[at];
        return instance.obstacles[at - instance.size()];
      });
}

void drop_implied_alignments(Instance& instance) {
  if (instance.alignments.empty()) return;
  std::uint64_t unit = instance.base;
  const auto include = [&](Bytes bytes) {
    unit = std::gcd(unit, static_cast<std::uint64_t>(bytes));
  };
  for (const FreeJob& buffer : instance.jobs) include(buffer.size);
  for (const Obstacle& obstacle : instance.obstacles) include(obstacle.high);
  for (const Outline& outline : instance.outlines) {
    include(outline.phase);
    for (const Obstacle& piece : outline.pieces) include(std::gcd(piece.low, piece.high));
  }
  const auto is_idle = [&](Bytes alignment) {
    return unit % static_cast<std::uint64_t>(alignment) == 0;
  };
  if (std::ranges::all_of(instance.alignments, is_idle)) instance.alignments = std::vector<Bytes>();
}

Instance select_jobs(const Instance& instance, std::span<const JobIndex> jobs) {
  Instance selection{{}, {}, {}, instance.base, instance.sections};
  selection.jobs.reserve(jobs.size());
  for (const JobIndex job : jobs) {
    selection.jobs.push_back(instance.jobs[job]);
    if (!instance.alignments.empty()) selection.alignments.push_back(instance.alignments[job]);
  }
  if (instance.is_shaped() &&
      !std::ranges::all_of(jobs, [&](JobIndex job) { return instance.is_solid(job); })) {
    for (const JobIndex job : jobs) selection.outlines.push_back(instance.outlines[job]);
  }
  return selection;
}

Instance with_only(const Instance& instance, std::span<const JobIndex> jobs) {
  Instance thinned = select_jobs(instance, jobs);
  thinned.obstacles = instance.obstacles;
  recut_sections(thinned);
  return thinned;
}

std::vector<bool> live_in_any(const Instance& instance, const std::vector<bool>& is_marked) {
  assert(is_marked.size() == instance.sections);
  std::vector<Section> marked_before{0};
  for (const bool marked : is_marked)
    marked_before.push_back(marked_before.back() + (marked ? 1 : 0));
  std::vector<bool> is_live;
  is_live.reserve(instance.size());
  for (const FreeJob& job : instance.jobs)
    is_live.push_back(marked_before[job.first] != marked_before[job.end]);
  return is_live;
}

Instance pieces_of(const Instance& instance) {
  assert(instance.is_shaped());
  Instance pieces{{}, {}, instance.obstacles, instance.base, instance.sections};
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const Bytes unit = instance.alignment(job);
    instance.for_each_piece(job, 0, [&](const Obstacle& piece) {
      pieces.jobs.push_back({piece, piece.high - piece.low});
      if (!instance.alignments.empty())
        pieces.alignments.push_back(std::gcd(unit, piece.low - instance.outlines[job].phase));
    });
  }
  return pieces;
}

std::vector<Bytes> section_loads(std::span<const FreeJob> jobs, Section sections) {
  std::vector<Bytes> loads = load_steps(jobs, sections);
  accumulate_steps(loads);
  return loads;
}

std::vector<Bytes> total_loads(const Instance& instance, Bytes ceiling) {
  if (instance.is_shaped()) return total_loads(pieces_of(instance), ceiling);
  std::vector<Bytes> loads = load_steps(instance.jobs, instance.sections);
  for (const Obstacle& obstacle : instance.obstacles) {
    if (obstacle.low < ceiling)
      add_over(loads, obstacle, std::min(obstacle.high, ceiling) - obstacle.low);
  }
  accumulate_steps(loads);
  return loads;
}

std::vector<bool> sections_above(const std::vector<Bytes>& loads, Bytes limit) {
  std::vector<bool> is_above;
  is_above.reserve(loads.size());
  for (const Bytes load : loads) is_above.push_back(load > limit);
  return is_above;
}

std::uint64_t total_length(const Instance& instance) {
  std::uint64_t total = 0;
  for (const FreeJob& buffer : instance.jobs) total += buffer.length();
  return total;
}

}  // namespace idealloc
