#include "support/oracles.h"

#include <algorithm>
#include <array>

#include "core/jobs/job.h"

namespace idealloc::test {
namespace {

Bytes aligned(const Problem& problem, const Job& job, Bytes offset) {
  while ((problem.start_address + offset) % job.alignment != 0) ++offset;
  return offset;
}

std::vector<Bytes> pinned_offsets(const Problem& problem) {
  std::vector<Bytes> offsets(problem.jobs.size(), kNoOffset);
  for (const Pin& pin : problem.pins) offsets[pin.job] = pin.offset;
  return offsets;
}

Bytes fit(const Problem& problem, const std::vector<Bytes>& offsets, JobIndex index,
          bool best_fit) {
  const Job& job = problem.jobs[index];
  std::vector<std::pair<Bytes, Bytes>> conflicts;
  for (std::size_t other = 0; other < offsets.size(); ++other) {
    if (offsets[other] != kNoOffset && conflict(job, problem.jobs[other])) {
      conflicts.emplace_back(offsets[other], offsets[other] + problem.jobs[other].size);
    }
  }
  std::ranges::sort(conflicts);
  Bytes run = aligned(problem, job, 0);
  std::pair<Bytes, Bytes> best{kMaxBytes, kNoOffset};
  for (const auto& [low, high] : conflicts) {
    if (low - run >= job.size) best = std::min(best, {best_fit ? low - run : 0, run});
    run = aligned(problem, job, std::max(run, high));
  }
  return best.second != kNoOffset ? best.second : run;
}

void try_orders(const Problem& problem, std::vector<Bytes>& offsets, Bytes height, Bytes& best) {
  if (height >= best) return;
  if (std::ranges::count(offsets, kNoOffset) == 0) best = height;
  for (JobIndex job = 0; job < offsets.size(); ++job) {
    if (offsets[job] != kNoOffset) continue;
    offsets[job] = fit(problem, offsets, job, false);
    try_orders(problem, offsets, std::max(height, offsets[job] + problem.jobs[job].size), best);
    offsets[job] = kNoOffset;
  }
}

}  // namespace

Problem random_problem(Random& random, const Scale& scale) {
  constexpr std::array<Bytes, 8> kAlignments{1, 1, 2, 3, 4, 4, 6, 8};
  Problem problem;
  const Bytes common = scale.alignments && random.chance(0.25) ? 2 : 1;
  for (int made = 0; made < scale.jobs; ++made) {
    const Time lower = random.below(scale.duration) - 3;
    const Time length =
        1 + random.below(random.chance(0.8) ? scale.duration / 3 + 1 : scale.duration);
    problem.jobs.push_back({lower, lower + length, 1 + random.below(scale.size),
                            scale.alignments ? common * kAlignments[random.below(8)] : 1});
  }
  if (scale.alignments) problem.start_address = random.below(7);
  for (JobIndex job = 0; job < problem.jobs.size() && std::cmp_less(job, scale.pins); ++job) {
    const Bytes offset =
        aligned(problem, problem.jobs[job], random.below(scale.size * (1 + scale.pins)));
    const auto collides = [&](const Pin& pin) {
      return collide(problem.jobs[job], offset, problem.jobs[pin.job], pin.offset);
    };
    if (std::ranges::none_of(problem.pins, collides)) problem.pins.push_back({job, offset});
  }
  return problem;
}

Problem medium_problem(Random& random) {
  const bool alignments = random.chance(0.5);
  return random_problem(
      random, {200 + random.below(400), 5 + random.below(900), 4 + random.below(60), alignments,
               random.chance(0.5) ? 0 : random.below(150)});
}

bool collide(const Job& a, Bytes a_offset, const Job& b, Bytes b_offset) {
  return conflict(a, b) && a_offset < b_offset + b.size && b_offset < a_offset + a.size;
}

bool is_valid_plan(const Problem& problem, const std::vector<Bytes>& offsets) {
  if (offsets.size() != problem.jobs.size()) return false;
  for (std::size_t a = 0; a < offsets.size(); ++a) {
    if (offsets[a] < 0 || aligned(problem, problem.jobs[a], offsets[a]) != offsets[a]) return false;
    for (std::size_t b = 0; b < a; ++b) {
      if (collide(problem.jobs[a], offsets[a], problem.jobs[b], offsets[b])) return false;
    }
  }
  return std::ranges::all_of(problem.pins,
                             [&](const Pin& pin) { return offsets[pin.job] == pin.offset; });
}

Bytes makespan_of(const Problem& problem, const std::vector<Bytes>& offsets) {
  Bytes makespan = 0;
  for (std::size_t job = 0; job < offsets.size(); ++job) {
    if (offsets[job] != kNoOffset)
      makespan = std::max(makespan, offsets[job] + problem.jobs[job].size);
  }
  return makespan;
}

Bytes max_load_of(const Problem& problem) {
  Bytes most = 0;
  for (const Job& born : problem.jobs) {
    Bytes load = 0;
    for (const Job& job : problem.jobs)
      load += job.lower <= born.lower && born.lower < job.upper ? job.size : 0;
    most = std::max(most, load);
  }
  return most;
}

std::vector<Bytes> fit_by_graph(const Problem& problem, const std::vector<JobIndex>& order,
                                bool best_fit) {
  std::vector<Bytes> offsets = pinned_offsets(problem);
  for (const JobIndex job : order) offsets[job] = fit(problem, offsets, job, best_fit);
  return offsets;
}

Bytes optimum_of(const Problem& problem) {
  std::vector<Bytes> offsets = pinned_offsets(problem);
  Bytes best = kMaxBytes;
  try_orders(problem, offsets, makespan_of(problem, offsets), best);
  return best;
}

}  // namespace idealloc::test
