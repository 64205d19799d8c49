#include "planner/model/excerpt.h"

namespace idealloc {

Excerpt cut_out(const Instance& instance, const Offsets& offsets, const Viewport& frame,
                Bytes lowest_free) {
  const auto [floor, ceiling] = frame.addresses;
  Excerpt excerpt;
  std::vector<Obstacle> obstacles;
  const auto fix = [&, &time = frame.time, &within = frame.addresses](const Obstacle& body) {
    if (!body.meets(time) || body.high <= within.low || body.low >= within.high) return;
    obstacles.push_back({{std::max(body.first, time.first), std::min(body.end, time.end)},
                         std::max(body.low, within.low) - within.low,
                         std::min(body.high, within.high) - within.low});
  };
  std::ranges::for_each(instance.obstacles, fix);
  for (JobIndex job = 0; job < instance.size(); ++job) {
    const Item& item = instance.items[job];
    const Bytes offset = offsets[job];
    if (offset == kNoOffset ||
        (frame.time.holds(item) && offset >= lowest_free && offset + item.size <= ceiling)) {
      excerpt.jobs.push_back(job);
      excerpt.offsets.push_back(offset == kNoOffset ? kNoOffset : offset - floor);
    } else {
      fix({item, offset, offset + item.size});
    }
  }
  excerpt.instance = select_items(instance, excerpt.jobs);
  std::ranges::stable_sort(obstacles, {}, &Obstacle::low);
  excerpt.instance.obstacles = std::move(obstacles);
  excerpt.instance.base += static_cast<std::uint64_t>(floor);
  recut_sections(excerpt.instance);
  return excerpt;
}

}  // namespace idealloc
