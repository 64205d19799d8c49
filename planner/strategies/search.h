// The exact search: finds a plan within a capacity, or proves that there is none.
//
// If any plan fits, so does one in which every job lies as low as those beneath it allow. In that
// plan, a section at the bottom of a valley is either covered at that height, by one of the jobs
// that could lie there, or its lowest job lies higher. The search tries each case, depth first, and
// so is complete. It restarts with ever longer runs, and branches where it has failed most.
//
// Jobs with outlines are searched piece by piece. That is complete if all their pieces start at
// their offsets. A raised piece may have to rest on a job that comes later, and is not tried so.
#pragma once

#include "core/jobs/random.h"
#include "planner/strategies/portfolio.h"
#include "planner/strategies/search_state.h"

namespace idealloc {

class Search {
 public:
  enum class Outcome { Found, Impossible, Restart, Paused };

  // Whether the search's tables, which list every job in every section, stay small.
  static bool suits(const Instance& instance);

  Search(const Instance& instance, Random random);
  Search(const Search&) = delete;
  Search& operator=(const Search&) = delete;

  // Begins a run, with new ranks. `capacity` is below kMaxBytes.
  void start(Bytes capacity);
  // Goes on with the run. After any outcome but Paused, start another.
  Outcome resume(Meter& meter);

  // After Found.
  Placement placement() const;
  // After Impossible: no plan is lower than this, which is above the capacity.
  Bytes lower_bound() const { return state_.least_excess(); }

 private:
  // A choice among the jobs in choices_[begin..], or a list of independent spans there.
  struct Frame {
    bool is_split;
    Span span;
    Section section;
    SearchState::Mark mark;
    std::size_t begin;
    std::size_t next;
  };

  struct Branching {
    Section section;
    Span valley;
  };

  void draw_ranks();
  bool is_option(JobIndex job, Bytes height) const;
  bool are_identical(JobIndex a, JobIndex b) const;
  bool split();
  bool waits_for_lower_valley(Span valley, Bytes height);
  Branching choose_section();
  void branch();
  bool leave_empty(Section section);
  void pop();
  bool next_option();
  bool next_span();

  SortedPieces pieces_;
  const Instance& sorted_;
  SearchState state_;
  Random random_;
  std::vector<double> ranks_;
  double flush_bonus_ = 0;
  std::uint64_t runs_ = 0;
  std::uint64_t nodes_left_ = 0;
  // This run fills a valley even if a lower one should come first. That may miss a plan, so its
  // failure proves nothing.
  bool is_heuristic_ = false;
  bool dead_ = false;
  Span span_;  // The independent span that is being solved.
  std::vector<Frame> frames_;
  std::vector<std::uint32_t> choices_;
  std::vector<std::pair<double, std::uint32_t>> scored_;
  std::vector<std::int32_t> option_steps_;
};

// The exact search as a strategy: it aims at one capacity at a time.
std::unique_ptr<Worker> search_worker(WorkerSetup setup);

}  // namespace idealloc
