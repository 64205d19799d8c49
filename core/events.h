// Event traversal: nothing changes between two events, so one sweep sees every state.
#pragma once

#include <span>

#include "core/order.h"
#include "idealloc/problem.h"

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

template <typename Birth, typename Death>
void traverse_events(std::span<const Job> jobs, Birth birth, Death death) {
  traverse_events(
      jobs.size(), [jobs](JobIndex job) { return jobs[job].lower; },
      [jobs](JobIndex job) { return jobs[job].upper; }, birth, death);
}

// Returns load + job.size. Throws Error if that overflows.
Bytes add_load(Bytes load, const Job& job);

struct Peak {
  Bytes load = 0;
  Time time = 0;  // The load is first reached just after this.
};

Peak find_peak(std::span<const Job> jobs);

}  // namespace idealloc
