#include "core/jobs/sweep.h"

#include <string>

#include "core/system/parallel.h"

namespace idealloc {

Order birth_order(const JobList& jobs) {
  if (jobs.is_in_birth_order()) return {};
  return order_by(jobs.size(), [&](JobIndex job) { return jobs[job].lower; });
}

// Where many jobs are live at once, carrying them would cost more than it gains.
std::vector<Stretch> cut_into_stretches(const JobList& jobs, const Order& order,
                                        JobIndex shortest) {
  constexpr std::size_t kMostStretches = 16;
  const std::size_t count = std::clamp<std::size_t>(jobs.size() / shortest, 1, kMostStretches);
  const auto border = [&](std::size_t at) {
    return static_cast<JobIndex>(jobs.size() * at / count);
  };
  const auto born = [&](JobIndex at) { return jobs[order.empty() ? at : order[at]].lower; };
  std::vector<Order> survivors(count - 1);
  parallel_for(count - 1, [&](std::size_t at) {
    const Time end = born(border(at + 1));
    const auto note = [&](JobIndex index, const Job&) { survivors[at].push_back(index); };
    if (order.empty()) return jobs.for_each_live(end, border(at), border(at + 1), note);
    for (JobIndex birth = border(at); birth < border(at + 1); ++birth) {
      if (jobs[order[birth]].upper > end) survivors[at].push_back(order[birth]);
    }
  });
  std::vector<Stretch> stretches{{0, border(1)}};
  Order live;
  for (std::size_t at = 1; at < count; ++at) {
    const Time start = born(border(at));
    std::erase_if(live, [&](JobIndex job) { return jobs[job].upper <= start; });
    live.insert(live.end(), survivors[at - 1].begin(), survivors[at - 1].end());
    if (live.size() <= border(1) / 4) stretches.push_back({border(at), 0, live});
    stretches.back().end = border(at + 1);
  }
  return stretches;
}

void refuse_load(Time time) {
  throw Error("the sizes that are live at time " + std::to_string(time) + " overflow 63 bits");
}

Peak find_peak(const JobList& jobs) {
  Peak peak;
  Bytes load = 0;
  sweep(
      jobs,
      [&](JobIndex, const Job& job) {
        load = add_load(load, job);
        if (load > peak.load) peak = {load, job.lower};
        return job.size;
      },
      [&](Bytes size, Time) { load -= size; });
  return peak;
}

}  // namespace idealloc
