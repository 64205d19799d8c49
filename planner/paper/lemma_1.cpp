#include "planner/paper/lemma_1.h"

#include <cmath>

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

}  // namespace idealloc::boxing
