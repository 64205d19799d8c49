// Jobs that must, or may, share bytes with another.
//
//     +--------+            +------+              +------+
//     |  +-----+--+         |    +-+----+         |    +-+----+
//     |  +-----+--+         |    | |    |         +----+-+    |   } at least
//     +--------+            +----+-+----+              +------+   } `bytes`
//       an alias              in place               an overlap
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "core/jobs/order.h"
#include "core/jobs/packed_problem.h"

namespace idealloc {

// Whether the link's job, starting `rise` bytes above its other job, does as the link says.
inline bool holds_at(const Link& link, Bytes rise) {
  return link.kind == Link::Kind::Overlap ? rise <= -link.bytes : rise == link.bytes;
}

// A permit is a link that allows two jobs to overlap, but does not demand it: any but an alias.
class Permits {
 public:
  explicit Permits(std::span<const Link> links);

  // By job, then by the other.
  const std::vector<Link>& all() const { return links_; }
  // Those in which this job may overlap that one.
  std::span<const Link> between(JobIndex job, JobIndex other) const;
  // Whether the two may overlap, when `a` starts this far above `b`.
  bool allow(JobIndex a, JobIndex b, Bytes rise) const;

 private:
  std::vector<Link> links_;
};

// For each of so many jobs: the first of all those that links tie it to, directly or not.
Order first_linked_jobs(std::size_t count, std::span<const Link> links);

// What messages call jobs: at their start, and further on.
struct JobNames {
  static std::string numbered(JobIndex job) { return "job " + std::to_string(job); }

  std::function<std::string(JobIndex)> subject = numbered;
  std::function<std::string(JobIndex)> mention = numbered;
};

}  // namespace idealloc
