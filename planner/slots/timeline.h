// A recording of one sweep over a problem, which can be replayed again and again at a few
// nanoseconds an event. It takes about 5 bytes a job.
#pragma once

#include <cassert>
#include <optional>

#include "core/constraints/problem.h"
#include "core/jobs/job.h"
#include "core/jobs/sweep.h"
#include "planner/indexes/load_tree.h"

namespace idealloc {

// The size, rounded up to a multiple of the unit. Sweeps call it for each job, so it spares the
// division where it can.
[[gnu::always_inline]] inline Bytes padded_to(Bytes unit, Bytes size) {
  assert(unit > 0);
  return (unit & (unit - 1)) == 0 ? (size + (unit - 1)) & -unit
                                  : size + (unit - size % unit) % unit;
}

// The problem must outlive it.
class Timeline {
 public:
  using EventIndex = std::uint32_t;
  using KindIndex = std::uint32_t;

  // Jobs that can take each other's place. A pinned job is a kind of its own.
  struct Kind {
    Bytes size;
    Bytes alignment;
    Bytes pin = kNoOffset;
  };

  // Throws Error if the load overflows.
  explicit Timeline(const PackedProblem& problem, JobIndex shortest_stretch = kShortestStretch);

  const PackedProblem& problem() const { return problem_; }
  EventIndex events() const { return static_cast<EventIndex>(2 * problem_.jobs.size()); }
  // By size, then by alignment.
  const std::vector<Kind>& kinds() const { return kinds_; }

  Bytes max_load() const { return peak_.load; }
  Time peak_time() const { return peak_.time; }
  // If all alignments share a divisor, kinds have their sizes rounded up to it. That changes no
  // plan, and a makespan by at most most_padding().
  Bytes padded_max_load() const { return padded_max_load_; }
  Bytes most_padding() const { return most_padding_; }

  bool is_in_birth_order() const { return order_.empty(); }
  JobIndex job_born(JobIndex births_before) const {
    return order_.empty() ? births_before : order_[births_before];
  }
  // At least the greatest padded load in the life of a job, which is born at `birth`.
  Bytes peak_during(JobIndex births_before, EventIndex birth) const;

  // Calls birth(event, kind) and death(event, what that returned), until keep_going() is false; it
  // is asked now and then. Returns whether it came to the end.
  template <typename Birth, typename Death, typename KeepGoing>
  bool replay(Birth birth, Death death, KeepGoing keep_going) const {
    std::vector<std::invoke_result_t<Birth, EventIndex, KindIndex>> live;
    EventIndex event = 0;
    for (const Part& part : parts_) {
      Handles handles(static_cast<std::uint32_t>(live.size()));
      live.resize(part.most_live);
      for (std::size_t at = 0; at < part.events.size();) {
        if (at % kEventsBetweenAsking == 0 && !keep_going()) return false;
        const PackedColumn::View codes = part.events.view_around(at);
        for (const std::size_t end = std::min(part.events.size(), at + PackedColumn::kBlockRows);
             at < end; ++at, ++event) {
          const auto code = static_cast<std::uint32_t>(codes[at]);
          if (code % 2 == 0) {
            live[handles.take()] = birth(event, part.kinds[code / 2]);
          } else {
            death(event, live[code / 2]);
            handles.give_back(code / 2);
          }
        }
      }
      live = pick(live, part.survivors);
    }
    return true;
  }

 private:
  static constexpr EventIndex kEventsBetweenAsking = 1 << 16;

  // Small numbers for the live jobs. Every sweep gives a job the same number.
  class Handles {
   public:
    // The jobs that are live from the start have the first numbers.
    explicit Handles(std::uint32_t carried) : dealt_(carried) {}

    std::uint32_t take() {
      if (free_.empty()) return dealt_++;
      const std::uint32_t handle = free_.back();
      free_.pop_back();
      return handle;
    }
    void give_back(std::uint32_t handle) { free_.push_back(handle); }
    std::uint32_t dealt() const { return dealt_; }

   private:
    std::vector<std::uint32_t> free_;
    std::uint32_t dealt_;
  };

  // The events of one Stretch.
  struct Part {
    // Twice the position of a birth's kind in `kinds`; or twice a death's handle, plus one.
    PackedColumn events;
    std::vector<KindIndex> kinds;
    std::uint32_t most_live = 0;
    Order survivors;  // The handles of the jobs that are live at its end, in order of birth.
  };
  class Recorder;

  void sort_kinds();

  const PackedProblem& problem_;
  Order order_;
  std::vector<Part> parts_;
  std::vector<Kind> kinds_;
  Peak peak_;
  Bytes padded_max_load_ = 0;
  Bytes most_padding_ = 0;

  // The events are cut into equal blocks, each with the time of its first and its greatest load.
  unsigned block_bits_ = 0;
  std::vector<Time> block_starts_;
  std::optional<LoadTree> block_loads_;
};

}  // namespace idealloc
