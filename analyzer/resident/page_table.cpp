#include "analyzer/resident/page_table.h"

#include <cassert>

namespace idealloc {

void PageTable::set_resident(std::vector<PageRun> runs) {
  std::vector<std::size_t> starts;
  std::size_t count = 0;
  for (const PageRun& run : runs) {
    assert(run.first < run.end && (starts.empty() || (&run)[-1].end <= run.first));
    starts.push_back(count);
    count += run.end - run.first;
  }
  std::vector<Page> pages(count);
  for (std::size_t at = 0; at < runs.size(); ++at) {
    for_each(runs[at].first, runs[at].end - 1, [&](const Page& old, Bytes number) {
      pages[starts[at] + (number - runs[at].first)] = {old.is_mapped_by_glibc ? kNobody : old.owner,
                                                       0, 0, false, old.is_inherited};
    });
  }
  runs_ = std::move(runs);
  starts_ = std::move(starts);
  pages_ = std::move(pages);
  std::ranges::fill(recent_, std::pair<Bytes, Page*>(-1, nullptr));
}

PageTable::Page* PageTable::find(Bytes number) {
  const std::size_t run = run_from(number);
  if (run == runs_.size() || runs_[run].first > number) return nullptr;
  return &pages_[starts_[run] + (number - runs_[run].first)];
}

}  // namespace idealloc
