#include "core/gaps.h"

namespace idealloc {

std::vector<Window> used_windows(const Job& job, std::span<const Window> gaps) {
  std::vector<Window> used;
  Time now = job.lower;
  for (const Window& gap : gaps) {
    if (now < gap.lower) used.push_back({now, gap.lower, 0, job.size});
    if (gap.low < gap.high) used.push_back(gap);
    now = gap.upper;
  }
  if (now < job.upper) used.push_back({now, job.upper, 0, job.size});
  return used;
}

Pieces cut_into_pieces(const JobList& jobs, const GapMap& gaps) {
  Pieces pieces;
  for (JobIndex job = 0; job < jobs.size(); ++job) {
    std::span<const Window> own;
    if (const auto found = gaps.find(job); found != gaps.end()) own = found->second;
    for (const Window& used : used_windows(jobs[job], own)) {
      pieces.jobs.push_back({used.lower, used.upper, used.high - used.low});
      pieces.lift.push_back(used.low);
      pieces.owner.push_back(job);
    }
  }
  return pieces;
}

}  // namespace idealloc
