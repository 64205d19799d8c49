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

#include "core/job.h"

namespace idealloc {

struct Link {
  enum class Kind : std::uint8_t { Alias, InPlace, Overlap };

  Kind kind;
  JobIndex job;
  JobIndex other;
  Bytes bytes = 0;  // How far inside the other an alias lies, or below it an overlap.

  bool operator==(const Link&) const = default;

  // Whether the job, starting this far above the other, does as the link says.
  bool holds_at(Bytes rise) const { return kind == Kind::Overlap ? rise <= -bytes : rise == bytes; }
};

// The links that only allow an overlap, which are all but the aliases.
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

// What messages call jobs: at their start, and further on.
struct JobNames {
  static std::string numbered(JobIndex job) { return "job " + std::to_string(job); }

  std::function<std::string(JobIndex)> subject = numbered;
  std::function<std::string(JobIndex)> mention = numbered;
};

}  // namespace idealloc
