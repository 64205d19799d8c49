// A partial plan of the exact search, with what follows from it, and the means to take it back.
#pragma once

#include <span>
#include <vector>

#include "planner/indexes/obstacle_index.h"
#include "planner/instance/instance.h"
#include "planner/instance/meter.h"

namespace idealloc {

// What the exact search places: solid pieces, of which those of one job move together.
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

// Plans are built from the bottom up. Each unplaced job has a lowest possible offset, and a
// section's floor is the least of those of its jobs. All that is unplaced there must stack above
// it.
//
// Its jobs are the pieces, which must outlive it.
class SearchState {
 public:
  static constexpr Bytes kPlaced = kMaxBytes;
  static constexpr Bytes kNoJob = -1;

  struct Mark {
    std::size_t changes = 0;
    std::size_t placed = 0;
    std::size_t raised = 0;
  };

  explicit SearchState(const SortedPieces& pieces);

  // The methods that return bool give false if the capacity cannot be kept, and count a failure of
  // the sections.
  bool reset(Bytes capacity);
  // At the job's lowest offset.
  bool place(JobIndex job);
  // Rules that nothing unplaced in the section lies below `height`.
  bool raise(Section section, Bytes height);

  Mark mark() const { return {changes_.size(), placed_.size(), raised_.size()}; }
  void undo(Mark mark);

  Bytes lowest(JobIndex job) const { return lowest_[job]; }
  // Whether the job, at its lowest offset, would lie as low as the placed jobs let it.
  bool is_supported(JobIndex job) const { return resting_[job] == lowest_[job]; }
  // The last placed job with the same span that it came to rest on, or kNoJob.
  Bytes twin_below(JobIndex job) const { return twin_below_[job]; }
  // kPlaced in a gap where nothing is left to place.
  Bytes floor(Section section) const { return floor_[section]; }
  Bytes unplaced_load(Section section) const { return unplaced_load_[section]; }
  bool has_slack(Section section) const {
    return unplaced_load_[section] < capacity_ - floor_[section];
  }
  // Whether an unplaced job is live in both this section and the one before.
  bool is_bridged(Section section) const { return bridges_[section] != 0; }
  const Offsets& offsets() const { return offsets_; }

  std::span<const JobIndex> live_in(Section section) const {
    return {live_.data() + live_begin_[section], live_.data() + live_begin_[section + 1]};
  }
  JobIndex first_starting_from(Section section) const { return starting_from_[section]; }

  template <typename Visit>
  void for_each_unplaced_meeting(Span span, Visit visit) {
    for (const JobIndex job : live_in(span.first)) {
      if (lowest_[job] != kPlaced) visit(job);
    }
    const JobIndex end = starting_from_[span.end];
    for (JobIndex job = starting_from_[span.first + 1]; job < end; ++job) {
      if (lowest_[job] != kPlaced) visit(job);
    }
    work += 2 * (live_in(span.first).size() + end - starting_from_[span.first + 1]);
  }

  // No capacity below this would have turned any failure since reset() into a success.
  Bytes least_excess() const { return least_excess_; }

  std::vector<double> failure_weights;  // Per section.
  Work work = 0;

 private:
  void set(Bytes& variable, Bytes value) {
    changes_.emplace_back(&variable, variable);
    variable = value;
  }
  void account(JobIndex job, int sign);
  Bytes next_fit(JobIndex job, Bytes offset);
  Bytes top_at(JobIndex job, Bytes offset) const;
  void add_raised(const Obstacle& piece);
  bool lift(Span span, Range taken, Bytes by);
  bool update_floor(Section section, Bytes at_least);
  bool fits(Section section, Bytes top);
  Bytes top_of_stack(Section section, Bytes floor);

  const SortedPieces& pieces_;
  const Instance& instance_;
  ObstacleIndex obstacles_;
  std::vector<std::size_t> live_begin_;
  std::vector<JobIndex> live_;
  std::vector<JobIndex> starting_from_;
  std::vector<std::vector<Range>> taken_;  // Per section, the obstacles, lowest first.

  Bytes capacity_ = 0;
  Bytes least_excess_ = kMaxBytes;
  std::vector<Bytes> lowest_;
  std::vector<Bytes> resting_;
  std::vector<Bytes> twin_below_;
  std::vector<Bytes> floor_;
  std::vector<JobIndex> witness_;  // A job that was once the section's lowest, and may still be.
  std::vector<Bytes> unplaced_load_;
  std::vector<std::int32_t> bridges_;
  Offsets offsets_;
  std::vector<std::pair<Bytes*, Bytes>> changes_;
  std::vector<JobIndex> placed_;
  std::vector<Obstacle> raised_;  // Placed pieces under which there may be room. Also in taken_.
};

}  // namespace idealloc
