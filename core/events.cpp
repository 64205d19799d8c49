#include "core/events.h"

#include <string>

namespace idealloc {

Bytes add_load(Bytes load, const Job& job) {
  if (__builtin_add_overflow(load, job.size, &load)) {
    throw Error("the sizes that are live at time " + std::to_string(job.lower) +
                " overflow 63 bits");
  }
  return load;
}

Peak find_peak(std::span<const Job> jobs) {
  Peak peak;
  Bytes load = 0;
  traverse_events(
      jobs,
      [&](JobIndex job) {
        load = add_load(load, jobs[job]);
        if (load > peak.load) peak = {load, jobs[job].lower};
      },
      [&](JobIndex job) { load -= jobs[job].size; });
  return peak;
}

}  // namespace idealloc
