// Event traversal: nothing changes between two events, so one sweep sees every state.
#pragma once

#include "core/jobs/death_queue.h"
#include "core/jobs/job_list.h"
#include "core/jobs/order.h"

namespace idealloc {

// Calls birth(index) and death(index) for each of `count` lifetimes, in order of time. At one
// time, deaths come first.
template <typename Lower, typename Upper, typename Birth, typename Death>
void traverse_events(std::size_t count, Lower lower, Upper upper, Birth birth, Death death) {
  const Order births = order_by(count, lower);
  auto next_birth = births.begin();
  for (const JobIndex dying : order_by(count, upper)) {
    const auto now = upper(dying);
    for (; next_birth != births.end() && lower(*next_birth) < now; ++next_birth) birth(*next_birth);
    death(dying);
  }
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

// At least one. They do not depend on `threads`, which is as for run_tasks().
std::vector<Stretch> cut_into_stretches(const JobList& jobs, const Order& order, unsigned threads,
                                        JobIndex shortest = kShortestStretch);

// The same traversal as a stream, in memory that follows the live jobs. It calls carry(index, job)
// or birth(index, job), and later death(what that returned, time). Deaths after the next stretch's
// first birth are left to later stretches. `order` is birth_order(jobs).
template <typename Carry, typename Birth, typename Death>
void sweep(const JobList& jobs, const Order& order, const Stretch& stretch, Carry carry,
           Birth birth, Death death) {
  if (jobs.empty()) return;
  const auto born = [&](JobIndex at) { return jobs[order.empty() ? at : order[at]].lower; };
  const Time start = born(stretch.first);
  using Value = std::invoke_result_t<Birth, JobIndex, Job>;
  DeathQueue<Value> live;
  const auto die = [&](const Value& value, std::uint64_t time) __attribute__((always_inline)) {
    death(value, static_cast<Time>(static_cast<std::uint64_t>(start) + time));
  };
  for (const JobIndex index : stretch.carried)
    live.push(distance(start, jobs[index].upper), carry(index, jobs[index]));
  jobs.for_each(stretch.first, stretch.end, [&](JobIndex index, Job job) {
    if (!order.empty()) job = jobs[index = order[index]];
    live.drain(distance(start, job.lower), die);
    live.push(distance(start, job.upper), birth(index, job));
  });
  live.drain(stretch.end < jobs.size() ? distance(start, born(stretch.end)) : UINT64_MAX, die);
}

// All of it at once.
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
