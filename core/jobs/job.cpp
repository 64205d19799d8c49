#include "core/jobs/job.h"

namespace idealloc {

using std::to_string;

std::string describe_fault(const Job& job) {
  if (job.size < 0) return "has the negative size " + to_string(job.size);
  if (job.alignment <= 0) {
    return "has alignment " + to_string(job.alignment) + ". Use 1 for no alignment";
  }
  const std::string ends = "ends at " + to_string(job.upper);
  if (job.lower == job.upper) return ends + ", the time it starts";
  return ends + ", before it starts at " + to_string(job.lower);
}

}  // namespace idealloc
