// Plans by going through time, as an allocator would that knows when each block dies. The other
// methods build from the floor up, but the best plan of a queue moves through memory:
//
//     |      ___/   |      ___/   |
//     |  ___/   ___/|  ___/   ___/|      Jobs that last nearly all the run are stacked below.
//     |_/   ___/    |_/   ___/    |
//     |###########################|
//
// A sweep takes linear time, and 24 bytes a job.
#pragma once

#include <vector>

#include "core/jobs/packed_problem.h"
#include "core/jobs/random.h"
#include "planner/instance/instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

// The problem must outlive it. It is solid, has no pins, and its numbers are far from overflowing.
class SweepPlanner {
 public:
  explicit SweepPlanner(const PackedProblem& problem);

  // Both give no placement unless it is below `cutoff`, and need go no lower than `goal`.

  // Each job goes next to a neighbour that dies at about the same time. Where one finds no gap, the
  // sweep steps back and tries other choices; if that keeps failing, or would use up the meter, it
  // takes more memory.
  Placement by_neighbours(Bytes goal, Bytes cutoff, Random random, Meter& meter) const;
  // Each job goes just above the last one, or else to the bottom. The ring's size is bisected.
  Placement as_ring(Bytes goal, Bytes cutoff, Meter& meter) const;

 private:
  class Sweep;

  const PackedProblem& problem_;
  std::vector<std::uint32_t> events_;  // Twice a job's index, plus one for its death.
  std::vector<std::uint32_t> deaths_;  // Per job: its place in `events_`; 0 if it is stacked.
  std::vector<std::pair<JobIndex, Bytes>> stacked_;  // With their offsets.
  Bytes floor_ = 0;                                  // The top of those.
  Bytes grid_ = 0;  // It divides all sizes, and so will divide all offsets that no alignment moves.
  std::uint32_t usual_lifetime_ = 0;  // In events, weighted by area.
};

}  // namespace idealloc
