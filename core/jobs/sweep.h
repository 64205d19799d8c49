// The sweep: births and deaths in order of time. Nothing changes between two of them, so it sees
// every state. At one time, deaths come first. Its memory follows the lifetimes that are live.
#pragma once

#include <cassert>
#include "core/jobs/death_queue.h"
#include "core/jobs/job_list.h"
#include "core/jobs/order.h"

namespace idealloc {

// Is told of the births in order of time, and calls death(value, time) where those fall in between.
template <typename Value, typename Death>
class Sweeper {
 public:
  // No birth is earlier than `start`.
  Sweeper(Time start, Death death) : start_(start), death_(death) {}

  [[gnu::always_inline]] void advance_to(Time time) { drain(distance(start_, time)); }
  [[gnu::always_inline]] void add_live(Time upper, Value value) {
    assert(upper > start_);
    live_.push(distance(start_, upper), value);
  }
  void finish() { drain(UINT64_MAX); }

 private:
  [[gnu::always_inline]] void drain(std::uint64_t until) {
    live_.drain(
        until, [&](const Value& value, std::uint64_t time) __attribute__((always_inline)) {
          death_(value, static_cast<Time>(static_cast<std::uint64_t>(start_) + time));
        });
  }

  Time start_;
  Death death_;
  DeathQueue<Value> live_;
};

// For `count` lifetimes of any kind, none of them empty: calls birth(index), and later
// death(index).
template <typename Lower, typename Upper, typename Birth, typename Death>
void sweep(std::size_t count, Lower lower, Upper upper, Birth birth, Death death) {
  if (count == 0) return;
  const Order births = order_by(count, lower);
  const auto die = [&](JobIndex index, Time) { death(index); };
  Sweeper<JobIndex, decltype(die)> sweeper(lower(births[0]), die);
  for (const JobIndex index : births) {
    sweeper.advance_to(lower(index));
    sweeper.add_live(upper(index), index);
    birth(index);
  }
  sweeper.finish();
}

// The jobs in order of birth; empty if that is the order they are in, as a trace's are.
Order birth_order(const JobList& jobs);

// A part of a sweep that can be done by itself, so that the parts can be done side by side.
struct Stretch {
  JobIndex first = 0;  // It has the births from this one up to `end`, counted in order of birth.
  JobIndex end = 0;
  Order carried = {};  // The earlier jobs that are live at its first birth, in order of birth.
};

inline constexpr JobIndex kShortestStretch = 500'000;

// There is at least one. They depend on the jobs alone, and not on the number of threads.
std::vector<Stretch> cut_into_stretches(const JobList& jobs, const Order& order,
                                        JobIndex shortest = kShortestStretch);

// For one stretch of a list of jobs. It calls carry(index, job)
// or birth(index, job), and later death(what that returned, time). Deaths after the next stretch's
// first birth are left to later stretches. `order` is birth_order(jobs).
template <typename Carry, typename Birth, typename Death>
void sweep(const JobList& jobs, const Order& order, const Stretch& stretch, Carry carry,
           Birth birth, Death death) {
  if (jobs.empty()) return;
  const auto born = [&](JobIndex at) { return jobs[order.empty() ? at : order[at]].lower; };
  Sweeper<std::invoke_result_t<Birth, JobIndex, Job>, Death> sweeper(born(stretch.first), death);
  for (const JobIndex index : stretch.carried)
    sweeper.add_live(jobs[index].upper, carry(index, jobs[index]));
  jobs.for_each(stretch.first, stretch.end, [&](JobIndex index, Job job) {
    if (!order.empty()) job = jobs[index = order[index]];
    sweeper.advance_to(job.lower);
    sweeper.add_live(job.upper, birth(index, job));
  });
  stretch.end < jobs.size() ? sweeper.advance_to(born(stretch.end)) : sweeper.finish();
}

// For a whole list of jobs.
template <typename Birth, typename Death>
void sweep(const JobList& jobs, Birth birth, Death death) {
  using Value = std::invoke_result_t<Birth, JobIndex, Job>;
  const auto never = [](JobIndex, const Job&) -> Value { __builtin_unreachable(); };
  sweep(jobs, birth_order(jobs), {0, static_cast<JobIndex>(jobs.size())}, never, birth, death);
}

[[noreturn]] void refuse_load(Time time);

// Returns load + job.size. Throws Error if that overflows.
inline Bytes add_load(Bytes load, const Job& job) {
  if (__builtin_add_overflow(load, job.size, &load)) [[unlikely]]
    refuse_load(job.lower);
  return load;
}

struct Peak {
  Bytes load = 0;
  Time time = 0;  // The load is first reached just after this.
};

Peak find_peak(const JobList& jobs);

}  // namespace idealloc
