// What the exact search places: solid pieces, of which those of one job move together.
#pragma once

#include "planner/instance/instance.h"

namespace idealloc {

struct SortedPieces {
  explicit SortedPieces(const Instance& original);

  bool is_shaped() const { return whole_jobs.is_shaped(); }
  bool is_whole_job(JobIndex piece) const {
    return !is_shaped() || whole_jobs.is_solid(owners[piece]);
  }
  // The span of the piece's job.
  Span reach(JobIndex piece) const {
    return is_shaped() ? whole_jobs.jobs[owners[piece]] : pieces.jobs[piece];
  }
  Bytes lift(JobIndex piece) const { return is_shaped() ? lifts[piece] : 0; }

  // Calls visit() for each piece of this one's job.
  template <typename Visit>
  void for_each_sibling(JobIndex piece, Visit visit) const {
    visit(piece);
    if (!is_shaped()) return;
    for (JobIndex other = siblings[piece]; other != piece; other = siblings[other]) visit(other);
  }

  Instance pieces;  // By first section, and identical ones next to each other.
  Order owners;     // The job of each piece.

  // These are empty unless the original is shaped.
  Instance whole_jobs;
  std::vector<Bytes> lifts;  // Above the job's offset.
  Order siblings;            // The job's next piece in time, and after the last its first.
};

}  // namespace idealloc
