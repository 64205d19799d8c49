#include "planner/paper/box.h"

#include "planner/instance/elementary.h"

namespace idealloc::boxing {

BoxedJob make_box(Jobs contents, Height height) {
  Span hull = contents[0];
  for (const BoxedJob& job : contents)
    hull = {std::min(hull.first, job.first), std::max(hull.end, job.end)};
  return {hull, height, BoxedJob::kBox, std::move(contents)};
}

void append(Jobs& to, Jobs from) {
  if (to.empty()) {
    to = std::move(from);
  } else {
    to.insert(to.end(), std::make_move_iterator(from.begin()), std::make_move_iterator(from.end()));
  }
}

std::vector<Jobs> colour_into_rows(Jobs jobs) {
  const std::vector<std::uint32_t> row_of =
      colour_intervals(std::vector<Span>(jobs.begin(), jobs.end()));
  std::vector<Jobs> rows(jobs.empty() ? 0 : std::ranges::max(row_of) + 1);
  for (std::size_t at = 0; at < jobs.size(); ++at) rows[row_of[at]].push_back(std::move(jobs[at]));
  return rows;
}

}  // namespace idealloc::boxing
