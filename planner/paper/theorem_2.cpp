#include "planner/paper/theorem_2.h"

#include <cmath>

#include "core/system/parallel.h"

namespace idealloc::boxing {
namespace {

// Hands out each job once, from whichever of its two orders is asked.
class Strips {
 public:
  explicit Strips(Jobs jobs)
      : jobs_(std::move(jobs)),
        taken_(jobs_.size()),
        left_(jobs_.size()),
        earliest_start_{order_by(jobs_.size(), [&](JobIndex job) { return jobs_[job].first; })},
        latest_end_{order_by(jobs_.size(), [&](JobIndex job) { return ~jobs_[job].end; })} {}

  bool empty() const { return left_ == 0; }
  Jobs vertical(std::size_t count) { return take(earliest_start_, count); }
  Jobs horizontal(std::size_t count) { return take(latest_end_, count); }

 private:
  struct Queue {
    Order order;
    std::size_t next = 0;
  };

  Jobs take(Queue& queue, std::size_t count) {
    Jobs strip;
    for (count = std::min(count, left_); strip.size() < count; ++queue.next) {
      const JobIndex job = queue.order[queue.next];
      if (!taken_[job]) strip.push_back(std::move(jobs_[job]));
      taken_[job] = true;
    }
    left_ -= count;
    return strip;
  }

  Jobs jobs_;
  std::vector<bool> taken_;
  std::size_t left_;
  Queue earliest_start_;
  Queue latest_end_;
};

// H⌈factor⌉, or all that there are.
std::size_t strip_size(const BoxShape& shape, double factor, std::size_t jobs) {
  return static_cast<std::size_t>(
      std::min(static_cast<double>(shape.rows) * std::ceil(factor), static_cast<double>(jobs)));
}

template <typename Key>
void box_in_groups(Jobs strip, Key key, const BoxShape& shape, Jobs& boxes) {
  const Order order = order_by(strip.size(), [&](JobIndex job) { return key(strip[job]); });
  for (std::size_t at = 0; at < order.size();) {
    Jobs group;
    while (at < order.size() && group.size() < shape.rows)
      group.push_back(std::move(strip[order[at++]]));
    boxes.push_back(make_box(std::move(group), shape.height));
  }
}

}  // namespace

Lemma1Result lemma_1(Jobs jobs, const BoxShape& shape) {
  const std::size_t outer = strip_size(shape, 1 / (shape.epsilon * shape.epsilon), jobs.size());
  const std::size_t inner = strip_size(shape, 1 / shape.epsilon, jobs.size());
  if (jobs.size() <= 2 * outer) return {{}, std::move(jobs)};

  Strips strips(std::move(jobs));
  Lemma1Result result{{}, strips.vertical(outer)};
  append(result.unresolved, strips.horizontal(outer));
  while (!strips.empty()) {
    box_in_groups(
        strips.vertical(inner), [](const BoxedJob& job) { return ~job.end; }, shape, result.boxes);
    box_in_groups(
        strips.horizontal(inner), [](const BoxedJob& job) { return job.first; }, shape,
        result.boxes);
  }
  return result;
}

namespace {

// The critical points are sections. Those of a sub-problem are where the gaps of the boxes around
// it begin and end, within its bounding interval.
struct SubProblem {
  Jobs jobs;
  std::vector<Section> critical;  // Sorted.
  Random random;
};

// Where jobs follow each other closely, the gaps' ends peel off only one a level, which takes
// quadratic time. A large sub-problem this deep is therefore also split at a random point.
constexpr std::size_t kDeep = 64;
constexpr std::size_t kLarge = 2000;

struct Outcome {
  Jobs boxes;
  std::vector<SubProblem> next;
};

// The first critical point at or after the section.
std::size_t point_from(const std::vector<Section>& critical, Section section) {
  return static_cast<std::size_t>(std::ranges::lower_bound(critical, section) - critical.begin());
}

// Only jobs that are live at a critical point get boxed, so there must be one.
void inject_critical_point(SubProblem& problem, bool always) {
  std::vector<Section>& critical = problem.critical;
  const auto is_live_at_one = [&](const BoxedJob& job) {
    const std::size_t point = point_from(critical, job.first);
    return point < critical.size() && critical[point] < job.end;
  };
  if (!always && std::ranges::any_of(problem.jobs, is_live_at_one)) return;
  const BoxedJob& job = problem.jobs[problem.random.below(problem.jobs.size())];
  const Section point = job.first + problem.random.below(job.length());
  const auto at = std::ranges::lower_bound(critical, point);
  if (at == critical.end() || *at != point) critical.insert(at, point);
}

// The point that halving the list reaches first, of those from `low` to just below `high`.
std::size_t first_halving_point(std::size_t points, std::size_t low, std::size_t high) {
  for (std::size_t begin = 0, end = points;;) {
    const std::size_t middle = (begin + end - 1) / 2;
    if (middle < low) {
      begin = middle + 1;
    } else if (middle >= high) {
      end = middle;
    } else {
      return middle;
    }
  }
}

// Boxes the rows H at a time, and returns the ends of their gaps.
std::vector<Section> box_unresolved(Jobs unresolved, const BoxShape& shape, Jobs& boxes) {
  std::vector<Section> gap_ends;
  std::vector<Jobs> rows = colour_into_rows(std::move(unresolved));
  for (std::size_t row = 0; row < rows.size();) {
    Jobs contents;
    for (const std::size_t end = std::min(row + shape.rows, rows.size()); row < end; ++row) {
      for (const BoxedJob& job : rows[row]) {
        if (job.first > 0) gap_ends.push_back(job.first - 1);
        gap_ends.push_back(job.end);
      }
      append(contents, std::move(rows[row]));
    }
    boxes.push_back(make_box(std::move(contents), shape.height));
  }
  std::ranges::sort(gap_ends);
  gap_ends.erase(std::unique(gap_ends.begin(), gap_ends.end()), gap_ends.end());
  return gap_ends;
}

Outcome solve(SubProblem problem, const BoxShape& shape, std::size_t depth) {
  inject_critical_point(problem, depth >= kDeep && problem.jobs.size() > kLarge);
  const std::vector<Section>& critical = problem.critical;
  std::vector<Jobs> live_at(critical.size());      // The R_i.
  std::vector<Jobs> between(critical.size() + 1);  // The X_i.
  for (BoxedJob& job : problem.jobs) {
    const std::size_t low = point_from(critical, job.first);
    const std::size_t high = point_from(critical, job.end);
    (low == high ? between[low] : live_at[first_halving_point(critical.size(), low, high)])
        .push_back(std::move(job));
  }
  problem.jobs = Jobs();

  Outcome outcome;
  Jobs unresolved;
  for (Jobs& jobs : live_at) {
    Lemma1Result result = lemma_1(std::move(jobs), shape);
    append(outcome.boxes, std::move(result.boxes));
    append(unresolved, std::move(result.unresolved));
  }
  const std::vector<Section> gap_ends = box_unresolved(std::move(unresolved), shape, outcome.boxes);

  for (std::size_t at = 0; at < between.size(); ++at) {
    if (between[at].empty()) continue;
    const auto begin =
        at == 0 ? gap_ends.begin() : std::ranges::upper_bound(gap_ends, critical[at - 1]);
    const auto end =
        at == critical.size() ? gap_ends.end() : std::ranges::lower_bound(gap_ends, critical[at]);
    outcome.next.push_back({std::move(between[at]), {begin, end}, problem.random.fork(at)});
  }
  return outcome;
}

}  // namespace

Jobs theorem_2(Jobs jobs, const BoxShape& shape, Random random) {
  Jobs boxes;
  std::vector<SubProblem> level;
  level.push_back({std::move(jobs), {}, random});
  for (std::size_t depth = 0; !level.empty(); ++depth) {
    std::vector<Outcome> outcomes(level.size());
    parallel_for(level.size(),
                 [&](std::size_t at) { outcomes[at] = solve(std::move(level[at]), shape, depth); });
    level.clear();
    for (Outcome& outcome : outcomes) {
      append(boxes, std::move(outcome.boxes));
      std::ranges::move(outcome.next, std::back_inserter(level));
    }
  }
  return boxes;
}

}  // namespace idealloc::boxing
