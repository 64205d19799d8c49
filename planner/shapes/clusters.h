// Families that are joined into rigid shapes by using their permits, so that what is left is an
// instance like any other.
#pragma once

#include <map>
#include <optional>

#include "core/constraints/families.h"
#include "planner/instance/instance.h"

namespace idealloc {

// The problem and its families must outlive it.
class Clusters {
 public:
  // Each family by itself, but all that are pinned in one cluster, the ground.
  Clusters(const PackedProblem& problem, const Families& families, const Permits& permits);

  // Lets the link's jobs overlap as much as it allows, and returns true; unless other jobs would
  // then collide or be misaligned, or the shape would grow beyond `tallest`.
  bool join(const Link& link, Bytes tallest);

  struct Shapes {
    Instance instance;  // Its jobs are the clusters that are not pinned, and use any byte.
    std::vector<JobIndex> cluster_of;  // Per job; kFixed if it is in none.
    Offsets lifts;  // Per job: above its cluster's offset, or else its own offset.
    Bytes fixed_top = 0;
    // All pieces start at their clusters' offsets, and reach their tops. A plan is then a stack,
    // and what is proven of stacks holds of the clusters.
    bool is_grounded = true;

    static constexpr JobIndex kFixed = UINT32_MAX;
    Offsets offsets_of_jobs(const Placement& placement) const;
  };

  Shapes shapes() const;

 private:
  // Distances count from an origin; the ground's is offset 0.
  struct Cluster {
    Order jobs = {};
    Bytes low = 0;
    Bytes high = 0;
    Alignment alignment = {};
    // The first so many of the jobs by birth, to look for collisions.
    std::multimap<Time, JobIndex> by_birth = {};
    std::uint64_t longest_life = 0;
  };

  bool collide(const Cluster& moved, Bytes shift, Cluster& target);
  std::vector<Window> windows_of(const Cluster& cluster) const;

  const PackedProblem& problem_;
  const Permits& permits_;
  JobIndex ground_;
  std::vector<Cluster> clusters_;
  Order cluster_of_;
  Offsets lifts_;
};

}  // namespace idealloc
