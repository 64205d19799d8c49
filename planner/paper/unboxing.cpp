#include "planner/paper/unboxing.h"

namespace idealloc::boxing {
namespace {

// Each method places jobs from the watermark up, and returns the highest address that they use. The
// recursion is as deep as boxes are nested: at most once per turn of Theorem 16's loop.
class Unboxer {
 public:
  explicit Unboxer(const Instance& instance) : instance_(instance), offsets_(instance.size()) {}

  // One size gives one class, and jobs that do not overlap give one row: the paper's three cases.
  Bytes unbox_all(Jobs jobs, Bytes watermark) {
    if (!overlap(jobs)) return place_row(std::move(jobs), watermark);
    std::vector<Jobs> classes =
        partition_by_height(std::move(jobs), [](const BoxedJob& job) { return job.height; });
    std::ranges::reverse(classes);
    for (Jobs& same : classes) watermark = place_same_sizes(std::move(same), watermark);
    return watermark;
  }

  Offsets take_offsets() { return std::move(offsets_); }

 private:
  static bool overlap(const Jobs& jobs) {
    if (jobs.size() < 2) return false;
    Section free_from = 0;
    for (const JobIndex at : order_by(jobs.size(), [&](JobIndex job) { return jobs[job].first; })) {
      if (jobs[at].first < std::exchange(free_from, jobs[at].end)) return true;
    }
    return false;
  }

  Bytes place_same_sizes(Jobs jobs, Bytes watermark) {
    for (Jobs& row : colour_into_rows(std::move(jobs)))
      watermark = place_row(std::move(row), watermark);
    return watermark;
  }

  Bytes place_row(Jobs row, Bytes watermark) {
    Bytes top = watermark;
    for (BoxedJob& job : row) top = std::max(top, unbox(std::move(job), watermark));
    return top;
  }

  Bytes unbox(BoxedJob job, Bytes watermark) {
    if (job.buffer == BoxedJob::kBox) return unbox_all(std::move(job.contents), watermark);
    if (job.buffer == BoxedJob::kDummy) return watermark;
    offsets_[job.buffer] = watermark;
    return saturating_add(watermark, instance_.jobs[job.buffer].size);
  }

  const Instance& instance_;
  Offsets offsets_;
};

}  // namespace

Offsets unbox_all(const Instance& instance, Jobs boxes) {
  Unboxer unboxer(instance);
  unboxer.unbox_all(std::move(boxes), 0);
  return unboxer.take_offsets();
}

}  // namespace idealloc::boxing
