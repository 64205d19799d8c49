#include "core/jobs/events.h"

#include <string>

namespace idealloc {

Order birth_order(const JobList& jobs) {
  if (jobs.is_in_birth_order()) return {};
  return order_by(jobs.size(), [&](JobIndex job) { return jobs[job].lower; });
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
