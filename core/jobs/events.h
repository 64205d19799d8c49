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

// The same traversal as a stream, in memory that follows the live jobs. It calls birth(index, job),
// and later death(what that returned, time). `order` is birth_order(jobs).
template <typename Birth, typename Death>
void sweep(const JobList& jobs, const Order& order, Birth birth, Death death) {
  if (jobs.empty()) return;
  const Time start = jobs[order.empty() ? 0 : order[0]].lower;
  using Value = std::invoke_result_t<Birth, JobIndex, Job>;
  DeathQueue<Value> live;
  const auto die = [&](const Value& value, std::uint64_t time) {
    death(value, static_cast<Time>(static_cast<std::uint64_t>(start) + time));
  };
  for (JobIndex at = 0; at < jobs.size(); ++at) {
    const JobIndex index = order.empty() ? at : order[at];
    const Job job = jobs[index];
    live.drain(distance(start, job.lower), die);
    live.push(distance(start, job.upper), birth(index, job));
  }
  live.drain(UINT64_MAX, die);
}

template <typename Birth, typename Death>
void sweep(const JobList& jobs, Birth birth, Death death) {
  sweep(jobs, birth_order(jobs), birth, death);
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
